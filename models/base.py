"""The interface between a model and everything that estimates or reports on one.

A subclass's constructor checks the user's panel and options, and reduces them to a `Definition`.
All else derives from that, which is why a saved fit needs nothing more to rebuild its model.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from ..data.conventions import PER_DECIMAL
from ..data.errors import OptionError
from ..likelihoods.exact import GammaStates
from ..likelihoods.smoother import draw_states
from ..likelihoods.statespace import Array, StateSpace, measure
from ..priors.prior import Prior
from ..runtime.program import compile_tree
from . import probabilistic
from .outputs import Figure, Paths, Quantity, Readout, Table

if TYPE_CHECKING:
    import pymc as pm

type Values = Mapping[str, Array]
"""Parameters, channels and data arrays, by name."""


class Definition(NamedTuple):
    """All that makes one model differ from another of its class."""

    spec: str
    settings: dict[str, Any]  # resolved options, as JSON can hold them
    sample: pd.DataFrame  # the data, with a row for each of the model's dates
    priors: dict[str, Prior]
    fitted: list[str]  # the panel's series that enter the likelihood
    held_out: list[str]  # those that are only compared with the results
    simulated: list[str]
    notes: list[str]  # what a reader of the results must know


class Effort(NamedTuple):
    """How long to sample, unless the user says otherwise."""

    tune: int = 400
    draws: int = 1000
    target_accept: float = 0.8
    searches: int = 4  # for a mode, from different starts
    hops: int = 0  # further searches, each from near one of the highest modes so far
    bent: bool = False  # whether to straighten curved ridges: see `inference.sampler.bends`
    pilot: bool = False  # whether early draws correct the widths that a mode's curvature gives
    warped: bool = False  # whether to level valleys that chains seldom cross: see `sampler.warps`
    depth: int = 8  # the most doublings of a trajectory
    # In a first round that others may follow. Near a normal, seven steps reach as far as any more.
    first_depth: int = 8


class Matrices(NamedTuple):
    """A model evaluated at one set of values."""

    system: StateSpace
    readout: Readout


class Model(ABC):
    """A state-space model with priors, and the quantities that it reports.

    Args:
        definition: The specification, options, sample and priors. A saved fit holds it.
        first_stage: A model that is fitted before this one, and gives it inputs.

    >>> from sovrates.data import sample
    >>> from sovrates.models import Macro
    >>> model = Macro(sample(), end="2018-12")
    >>> isinstance(model, Model), len(model.dates), model.priors["gain"].labels[0]
    (True, 444, 'consumption')
    """

    name: ClassVar[str]
    title: ClassVar[str]
    specs: ClassVar[Sequence[str]]
    effort: ClassVar[Effort] = Effort()
    channels: ClassVar[Sequence[str]] = ()
    """Multipliers among the values. They are one in the likelihood, and scenarios may set them."""
    scenarios: ClassVar[Mapping[str, Mapping[str, float]]] = {}
    """Named settings of channels and parameters."""
    parts: ClassVar[Sequence[str]] = ()
    """The channels among which a quantity can be split."""
    risks: ClassVar[Sequence[str]] = ()
    """The channels that scale prices of risk. With all at zero, rates are expectations."""
    disclaimers: ClassVar[Sequence[str]] = ()
    """Lines that every figure and table of its fits must carry."""
    former_headlines: ClassVar[Sequence[str]] = ()
    """Names that `headline` keeps for older programs, and that summaries leave out."""
    means: ClassVar[Sequence[str]] = ()
    """Parameters that are long-run means of persistent series. See `inference.sampler.funnels`."""
    multipliers: ClassVar[Mapping[str, float]] = {}
    """Parameters of either sign that quotes show mostly in products with others, each with a
    small size. NUTS moves in asinh(parameter / size), where such a ridge is straight."""
    scales: ClassVar[Mapping[str, tuple[str, np.ndarray]]] = {}
    """Vectors of either sign that grow with a positive one: its name, and a row of powers for each
    element. NUTS moves in the element over the product of those powers."""
    substitutes: ClassVar[Mapping[str, Mapping[str, float]]] = {}
    """Positive parameters that quotes show only in a sum of squares with a product of others. That
    is given by its powers, the first of them one. NUTS moves in the logs of sum and ratio."""
    plateaus: ClassVar[Mapping[str, tuple[str, float, str]]] = {}
    """Positive vectors whose product with a positive number hardly moves prices past an edge: that
    number's name, the edge, and "above" or "below". NUTS moves in the product's log, shortened on
    that side, so that steps which suit a narrow mode on the other can also cross the plateau."""
    proportional: ClassVar[Mapping[str, float]] = {}
    """Positive parameters that are loosely known and move prices in proportion, each with a usual
    size. NUTS moves in the log below that size, and in the parameter itself above it."""

    def __init__(self, definition: Definition, first_stage: "Model | None" = None) -> None:
        self.definition, self.first_stage = definition, first_stage
        self.spec, self.settings = definition.spec, definition.settings
        self.sample, self.priors = definition.sample, definition.priors
        self.dates = pd.DatetimeIndex(self.sample.index)
        self.conditions: Mapping[str, np.ndarray] = {}
        self._compiled: dict[str, Any] = {}  # shared with the copies that `given` makes
        vars(self).update(self.adapted())

    def simpler_data(self) -> Mapping[str, np.ndarray] | None:
        """Data that switch off a part of the model. Every other search for a mode starts there."""
        return None

    def mirrored(self, values: Values) -> Values | None:
        """Where a mode at these values may have a twin, as with two factors' roles swapped."""
        return None

    def __repr__(self) -> str:
        span = f"{self.dates[0]:%Y-%m} to {self.dates[-1]:%Y-%m}"
        return f"<{type(self).__name__}: {self.spec}, {span}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # Compiled graphs stay behind when a model travels to a worker.
        state: dict[str, Any] = {"conditions": self.conditions}
        if self.edits:
            state["pymc_model"] = self.pymc_model
        return self.restore, (self.definition, self.first_stage), state

    # What a model must define.

    @property
    @abstractmethod
    def states(self) -> Sequence[str]:
        """The names of the filter's states."""

    @abstractmethod
    def arrays(self) -> dict[str, np.ndarray]:
        """The data in model units, with the likelihood's series as `observed`.

        They enter graphs as inputs, so that other data can reuse a compiled graph.
        """

    @abstractmethod
    def extended_sample(self, panel: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.DataFrame:
        """The sample on these dates, which begin with its own, with what the panel adds to it."""

    @abstractmethod
    def state_space(self, values: Values) -> StateSpace:
        """The dynamics and the measurement of `observed`."""

    @property
    @abstractmethod
    def quantities(self) -> Mapping[str, Quantity]: ...

    @abstractmethod
    def readout(self, values: Values) -> Readout: ...

    @abstractmethod
    def figures(self) -> Sequence[Figure]:
        """The report's figures, the main one first."""

    @abstractmethod
    def finding(self, paths: Paths) -> str:
        """The result in a sentence or two."""

    # What it may redefine.

    def adapted(self) -> dict[str, Any]:
        """Class attributes, such as `scenarios`, that this definition gives other values."""
        return {}

    @property
    def observed(self) -> pd.DataFrame:
        """Observations of the reported columns, in their units and under their series names."""
        return self.sample

    @property
    def tables(self) -> Mapping[str, Table]:
        return {}

    @property
    def published_scenarios(self) -> Sequence[str]:
        """The scenarios that bands.csv holds beside the baseline."""
        return list(self.scenarios)[:1]

    @property
    def weight(self) -> float:
        """The power of the likelihood: below one if the quotes say less than independent ones."""
        return 1.0

    def role(self, series: str) -> str:
        """How an observed column stands to the likelihood."""
        return "held out" if series in self.definition.held_out else "fitted"

    def latent_paths(self, values: Values) -> dict[str, Array]:
        """Add any paths that cannot be integrated out to the enclosing PyMC model."""
        return {}

    def draw_latent_paths(self, values: Values, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Those paths, drawn from their prior given the parameters."""
        return {}

    def left_out(self, panel: pd.DataFrame) -> str:
        """A note on newer series that the fit has no parameters for."""
        return ""

    def continued(self, values: Values, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Any inputs that are drawn, carried on from a shorter sample's to the end of this one."""
        return {}

    def gamma_states(self, matrices: Matrices) -> GammaStates:
        """The states that the filter takes for Gaussian, and that are not."""
        return GammaStates()

    @property
    def measured(self) -> Sequence[str]:
        """A name for each column of the array `observed`."""
        return [str(name) for name in self.sample]

    @property
    def settable(self) -> Sequence[str]:
        """The series that a forecast can be given a path of."""
        return [name for name in self.measured if name in self.sample and name in self.observed]

    def stand_in(self, states: np.ndarray, paths: pd.DataFrame) -> pd.DataFrame:
        """A sample with no quote, but with any of these estimates that pricing needs instead."""
        return self.sample * np.nan

    @property
    def quoted_states(self) -> Sequence[str]:
        """The states that a quote shows with no error, and that would give that quote away."""
        return ()

    def headline(self, paths: Paths) -> dict[str, np.ndarray]:
        """Draws of the few numbers that the finding quotes."""
        return {}

    def evaluate(self, matrices: Matrices, states: np.ndarray) -> np.ndarray:
        """The reported columns, (dates, columns), in model units."""
        system, readout = matrices.system, matrices.readout
        points = np.column_stack([states, system.inputs])
        return measure(readout.design, readout.ratios, system.regime, points)

    def tabulate(self, matrices: Matrices, states: np.ndarray) -> dict[str, np.ndarray]:
        """Each declared table, (rows, columns), in model units."""
        return {name: matrices.readout.extras[name] for name in self.tables}

    def conditions_from(self, values: Values, states: np.ndarray) -> dict[str, np.ndarray]:
        """The arrays that this model takes from one draw, or the mean, of its first stage.

        The name of one that has a row for each date ends in `_path`.
        """
        return {}

    def after(self, first_stage: "Model") -> Self:
        """This model on another first stage, if that one will serve."""
        raise OptionError(f"The {self.name} model has no first stage.")

    # What follows from those.

    @classmethod
    def restore(cls, definition: Definition, first_stage: "Model | None" = None) -> Self:
        """The model that a definition came from."""
        model = cls.__new__(cls)
        Model.__init__(model, definition, first_stage)
        return model

    @classmethod
    def check_spec(cls, spec: str) -> None:
        if spec not in cls.specs:
            raise OptionError(
                f"The {cls.name} model has no specification {spec!r}. "
                f"Choose from: {', '.join(cls.specs)}."
            )

    def given(self, conditions: Mapping[str, np.ndarray]) -> Self:
        """A copy with these data arrays added or replaced."""
        model = self.unedited()
        model.conditions = {**self.conditions, **conditions}
        vars(model).pop("data", None)
        if self.edits:
            model.pymc_model = probabilistic.with_data(self.pymc_model, model.data)
        return model

    def unedited(self) -> Self:
        """A copy without the edits to `pymc_model`."""
        model = object.__new__(type(self))
        vars(model).update({k: v for k, v in vars(self).items() if k != "pymc_model"})
        return model

    def refuse_edits(self, job: str) -> None:
        """For jobs that build the model again, on other data or with other options."""
        if edits := [*self.edits, *(self.first_stage.edits if self.first_stage else ())]:
            raise OptionError(
                f"{job} builds the model anew, which would drop your edits to pymc_model "
                f"({', '.join(edits)}). Make them in the latent_paths method of a subclass."
            )

    def on(self, sample: pd.DataFrame) -> Self:
        """This model on another sample of the same series."""
        return self.restore(self.definition._replace(sample=sample), self.first_stage)

    @cached_property
    def rule(self) -> str:
        """The pandas rule that gives the dates."""
        weekly = (self.dates[1] - self.dates[0]).days == 7
        return f"W-{self.dates[0].day_name()[:3].upper()}" if weekly else "ME"

    @property
    def compared(self) -> pd.DataFrame:
        """`observed`, unless the sample only stands in for quotes that are withheld."""
        if self.settings.get("withheld"):
            return pd.DataFrame(index=self.dates)
        return self.observed.dropna(axis="columns", how="all")

    @cached_property
    def data(self) -> dict[str, np.ndarray]:
        if self.first_stage is not None and not self.conditions:
            raise OptionError(
                f"The {self.name} model takes its inputs from a first stage. "
                "Call fit(model), and use the result's model. To sample it with edits, call "
                "fit(result.model, first_stage=result)."
            )
        arrays = {**self.arrays(), **self.conditions}
        return {name: np.array(arrays[name], order="C") for name in sorted(arrays)}

    @cached_property
    def columns(self) -> list[tuple[str, str]]:
        """Each reported quantity at each of its tenors."""
        return [(name, tenor) for name, q in self.quantities.items() for tenor in q.tenors]

    @cached_property
    def unit_scale(self) -> np.ndarray:
        """What turns each column from model units into its reported unit."""
        return np.array([PER_DECIMAL.get(self.quantities[q].unit, 1.0) for q, _ in self.columns])

    @cached_property
    def pymc_model(self) -> "pm.Model":
        """The posterior as an ordinary PyMC model, with the filter's states integrated out."""
        return probabilistic.build(self)

    @property
    def edits(self) -> list[str]:
        """The names of what a user has added to `pymc_model`."""
        return probabilistic.edits(self.pymc_model) if "pymc_model" in vars(self) else []

    def matrices(self, parameters: Mapping[str, np.ndarray]) -> Matrices:
        """The model at these parameters, latent paths and channels, as NumPy arrays.

        Any parameter that is not given is at its prior median, and any channel at one.
        """
        values = {**self.defaults, **self.data, **parameters}
        if "matrices" not in self._compiled:
            self._compiled["matrices"] = compile_tree(
                lambda inputs: Matrices(self.state_space(inputs), self.readout(inputs)),
                {name: np.asarray(value, float) for name, value in values.items()} | self.data,
            )
        return self._compiled["matrices"](values)

    def draw_path(self, matrices: Matrices, rng: np.random.Generator) -> np.ndarray:
        """One path of the states given the data, in the filter's Gaussian approximation.

        A gamma factor can dip below zero. Cutting it off would break the path's fit to the quotes
        and bias every price, so only reports of the factor itself are floored.
        """
        return draw_states(matrices.system, self.data["observed"], rng)

    @cached_property
    def defaults(self) -> dict[str, Array]:
        """Each parameter at its prior median, and each channel at one."""
        medians = {name: prior.median for name, prior in self.priors.items()}
        return medians | dict.fromkeys(self.channels, 1.0)
