"""Default risk in TIPS: Dittmar, Hsu, Roussellet and Simasek."""
