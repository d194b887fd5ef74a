"""A model is a record of parameters and stages. Validation, help, cubes, plots and docs all derive from it."""

import inspect
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

import numpy as np

from cocogrid.core.errors import InputError, unknown_name
from cocogrid.core.parameters import Parameter
from cocogrid.core.solve import Solve
from cocogrid.core.units import Unit
from cocogrid.kernels.compiler.fingerprint import KERNELS, source_hash

PRICING = "pricing"

# A plain function in place of a kernel, as for a toy model: it takes cells, out, all tables, and the wanted outputs.
Evaluator = Callable[[np.ndarray, np.ndarray, Mapping[str, np.ndarray], Sequence[str]], None]


@dataclass(frozen=True)
class Split:
    """Two kernels that divide the cells by whether a parameter is infinite. Each is compiled only if it gets any."""

    parameter: str
    infinite: str
    finite: str


@dataclass(frozen=True)
class Backwards:
    """In place of a kernel: a model's stage, evaluated at the value that a search finds."""

    model: "Model"
    solve: Solve
    stage: "Stage"


@dataclass(frozen=True)
class Output:
    name: str
    unit: Unit  # Unit.FLAG is stored as a boolean, false where the cell has no answer
    help: str
    _: KW_ONLY
    simulated: bool = False  # brings the output `<name>_se`
    always_kept: bool = False  # keeps its value even where the rest of its stage has no answer
    ignores: tuple[str, ...] = ()  # further parameters, beyond its stage's, that cannot move it

    def with_error(self) -> tuple["Output", ...]:
        if not self.simulated:
            return (self,)
        error = Output(f"{self.name}_se", self.unit, f"Standard error of {self.name}", always_kept=self.always_kept)
        return self, error


@dataclass(frozen=True)
class Stage:
    """One kernel and the outputs that it yields.

    The kernel is called as `kernel(cells, out, ...)`. `cells` is a record array with a field per parameter, in which
    ignored ones hold NaN or -1. `out` has a field per output, preset to NaN, and `status`, which the kernel must set.
    Further arguments are filled by name: a `Table` parameter's tables, and `wanted`, a record of one flag per output.
    """

    name: str
    kernel: str | Split | Backwards | Evaluator  # "module:function" under cocogrid.kernels, imported on first use
    outputs: tuple[Output, ...]
    _: KW_ONLY
    ignores: tuple[str, ...] = ()
    cell_seconds: float = 1e-6  # rough cost of a cell, which sizes the units of work
    cost_factor: Callable[[Mapping[str, np.ndarray]], float] | None = None  # multiplies it, given the stage's fields
    least_cells: int = 1  # per unit of work, for a kernel that shares work between cells
    # Cells that differ only in these cost a small part of one, provided that the kernel gets them together.
    nearly_free: tuple[str, ...] = ()
    # Caps on parameters, such as the paths, that make a simulation quick and rough. A search scans with them.
    rough_caps: Mapping[str, int] = field(default_factory=dict)
    on_request: bool = False

    @property
    def status_name(self) -> str:
        return "status" if self.name == PRICING else f"{self.name}_status"

    @property
    def kernel_modules(self) -> set[str]:
        """The modules under cocogrid.kernels at which its computation starts."""
        match self.kernel:
            case Backwards(model, solve, stage):
                return stage.kernel_modules | model.stage_of(solve.output).kernel_modules | {"numerics.all_roots"}
            case Split(_, infinite, finite):
                entries = [infinite, finite]
            case entry:
                entries = [entry] if isinstance(entry, str) else []
        return {entry.partition(":")[0] for entry in entries}

    @property
    def status_help(self) -> str:
        return f"Status of the {self.name.replace('_', ' ')} stage"

    @cached_property
    def variables(self) -> dict[str, Output]:
        """The outputs and their standard errors."""
        return {variable.name: variable for output in self.outputs for variable in output.with_error()}


@dataclass(frozen=True)
class Rule:
    """A condition on cells, and words for it.

    The arguments of `applies` are named after parameters, outputs and statuses. They are arrays that broadcast, with
    parameters as kernels see them and NaN for none or no answer. The rule is passed over where one of them is absent,
    unless that argument has a default.
    """

    applies: Callable[..., np.ndarray]
    text: str

    @cached_property
    def reads(self) -> dict[str, bool]:
        """Each argument's name, and whether it is needed."""
        return {name: each.default is each.empty for name, each in inspect.signature(self.applies).parameters.items()}

    def can_read(self, known: Container[str]) -> bool:
        return all(name in known for name, is_needed in self.reads.items() if is_needed)

    def holds(self, read: Callable[[str], np.ndarray], known: Container[str]) -> np.ndarray:
        arguments = {name: read(name) for name in self.reads if name in known}
        with np.errstate(all="ignore"):
            return np.asarray(self.applies(**arguments), bool)


@dataclass(frozen=True)
class Pitfall(Rule):
    """Where a result calls for a caution, with one sentence of cause and remedy."""

    # Whose results it concerns. By default the last stage that it reads from, or all if it reads only parameters.
    stages: tuple[str, ...] = ()
    shown_only: bool = False  # it reads no output but those being looked at, which spares a query the others


@dataclass(frozen=True)
class Idle(Rule):
    """Where some parameters move nothing, so that giving one draws a warning. The text completes "has no effect when".

    It says what `unused_if` cannot, and never refuses an axis as that does.
    """

    parameters: tuple[str, ...]
    unless: tuple[str, ...] = ()  # outputs that they still move, so that asking for one lifts the rule


@dataclass(frozen=True)
class Model:
    name: str
    summary: str
    parameters: tuple[Parameter, ...]
    stages: tuple[Stage, ...]
    _: KW_ONLY
    # Raises InputError before any work. It gets the kernels' fields, as arrays that broadcast, and the tables.
    # It may return cautions about the tables' rows.
    check: Callable[[Mapping[str, np.ndarray], Mapping[str, np.ndarray]], Iterable[str] | None] | None = None
    pitfalls: tuple[Pitfall, ...] = ()
    idle: tuple[Idle, ...] = ()
    sparse_cases: bool = False  # its cases are real contracts, in which an empty cell means the default

    @cached_property
    def by_name(self) -> dict[str, Parameter]:
        return {parameter.name: parameter for parameter in self.parameters}

    @cached_property
    def variables(self) -> dict[str, Output]:
        return {name: output for stage in self.stages for name, output in stage.variables.items()}

    @cached_property
    def kernel_hash(self) -> str:
        """Tells whether two results came from the same numerics. Other models' kernels do not move it."""
        return source_hash(*(f"{KERNELS}.{module}" for stage in self.stages for module in stage.kernel_modules))

    def parameter(self, name: str) -> Parameter:
        if name not in self.by_name:
            raise unknown_name(f"{self.name} parameter", name, self.by_name)
        return self.by_name[name]

    def stage_of(self, variable: str) -> Stage:
        """The stage that yields an output or a status."""
        for stage in self.stages:
            if variable in stage.variables or variable == stage.status_name:
                return stage
        raise unknown_name(f"{self.name} output", variable, self.variables)

    def select(self, requested: Iterable[str] | None) -> tuple[str, ...]:
        """The outputs to compute, in declared order. A simulated output and its standard error go together."""
        if requested is None:
            return tuple(name for stage in self.stages if not stage.on_request for name in stage.variables)
        asked = set()
        for name in requested:
            stage = self.stage_of(name)
            asked.add(name if name in stage.variables else stage.outputs[0].name)
        if not asked:
            raise InputError("outputs is empty; name at least one, or leave it out to get them all")
        groups = ([each.name for each in output.with_error()] for stage in self.stages for output in stage.outputs)
        return tuple(name for group in groups if asked.intersection(group) for name in group)
