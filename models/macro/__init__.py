"""The macro model, which is also the first stage of the swap-spread model."""
