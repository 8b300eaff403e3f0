"""Everything that the compiled loops work on. They allocate nothing, and answer with a status."""

from __future__ import annotations

from minispice.solver.struct import Bundles, Complexes, Floats, Indices, Struct, Words

OK, DIVERGED, SINGULAR, NO_ROOM, STOPPED, HISTORY_FULL = range(6)

ENTRY_POINTS = (
    *("prepare", "linearise", "cold_start", "warm_start", "sweep"),
    *("drive_at_zero", "begin_transient", "transient", "response"),
)

#: Words in the call of one kernel: its address, a count, its indices, and seven arrays.
CALL_WORDS = 10
#: Doubles for each equation: f, q, the sum of the sizes of the currents in f, and a spare.
ROW = 4
#: A row of U may exceed its pivot by the first when that is chosen, and by the second before the
#: pivots are chosen again.
FRESH_GROWTH, GROWTH_LIMIT = 1e3, 1e9
#: Newton's method corrects an inexact solution, which a small-signal analysis does not.
SMALL_SIGNAL_FRESH_GROWTH, SMALL_SIGNAL_GROWTH_LIMIT = 20.0, 300.0


class Factors(Struct):
    """The pattern of P·A·Q = L·U, and room to choose it. Entry 0 means none, or fill-in."""

    size: int
    entries: int
    ordered: int
    #: A pivot must be at least this share of the largest entry in its row.
    threshold: float
    #: How often pivots were chosen, and the entries and multiply-adds of the latest choice.
    choices: int
    filled: int
    operations: int
    culprit: int
    #: Set from another thread to end the work.
    stop: int

    # The result, by elimination step. `place` and `source` run along the rows of L + U.
    pivot_row: Indices
    pivot_column: Indices
    guarded: Indices
    start: Indices
    diagonal: Indices
    place: Indices
    source: Indices

    # By entry: the matrix's own, then fill-in.
    row: Indices
    column: Indices
    value: Complexes
    next_in_row: Indices
    next_in_column: Indices
    lookup: Indices

    # By row or column, while choosing.
    row_head: Indices
    column_head: Indices
    row_count: Words
    column_count: Words
    row_step: Words
    column_step: Words
    following: Words
    preceding: Words
    gathered: Indices
    singletons: Indices
    singleton_count: int
    sparsest: int


class System(Struct):
    """One circuit's equations, f(x) + rate·(q(x) − charge) + history = 0."""

    #: x holds node voltages, branch currents and signals; then ground; then the drives.
    nodes: int
    nodes_and_branches: int
    size: int
    x: Floats
    update: Floats
    residual: Floats
    rows: Floats
    rate: float
    charge: Floats
    history: Floats

    #: (G, C) for each entry: all of it, and the share that depends on parameters alone.
    matrix: Floats
    constant: Floats
    node_diagonal: Indices

    inputs: Floats
    drive_inputs: Indices
    coefficients: Floats
    state: Floats
    kept: Floats
    setups: Words
    loads: Words

    linear: int
    #: Whether the matrix never changes, and the rate at which it was last factored.
    steady: int
    factored_rate: float
    factors: Factors
    lu: Floats
    work: Floats
    #: The elimination as a list of operations, where each stretch of it begins, and its levels
    #: (0 if there is none).
    schedule: Indices
    schedule_bounds: Indices
    levels: int
    #: The call of straight-line code for the present pivots, or zeros.
    unrolled: Words

    reltol: float
    abstol: float
    vntol: float
    iteration_limit: int
    #: Where each smooth device's voltage scale is, and the update that counts as linear.
    smooth: int
    scales: Indices
    linear_step: float

    #: Conductances that hold some nodes near a voltage, and one that holds all near `anchor`.
    tie_node: Indices
    tie_conductance: Floats
    tie_voltage: Floats
    damping: float
    anchor: Floats
    saved_x: Floats
    saved_state: Floats

    #: Delay k is entry k + 1: output = weight·input + past.
    delay_output: Indices
    delay_input: Indices
    delay_time: Indices
    delay_weight: Floats
    delay_past: Floats

    iterations: int
    factorisations: int
    #: Which way the operating point was found, and the unknown that was furthest from settling.
    method: int
    worst: int


class Sweep(Struct):
    """A block of points of a DC sweep."""

    count: int
    done: int
    #: Points so far in the whole sweep, and in each run of the inner source.
    index: int
    row_length: int
    #: For each point, its place on the axis and the values of the inputs in `slots`.
    positions: Floats
    slots: Indices
    table: Floats
    changes_parameters: int
    previous: Floats
    row_start: Floats
    saved: Indices
    output: Floats


class Transient(Struct):
    time: float
    start: float
    stop: float
    gear: int
    iteration_limit: int
    #: The step to try next, the two before, the longest, and the shortest (which may be raised).
    step: float
    last_step: float
    step_before: float
    longest: float
    finest: float
    floor: float
    breakpoint: float
    #: Points since the last discontinuity, steps left to make the first point consistent,
    #: rejections in a row, and the ringing detector's counts.
    known: int
    settling: int
    refusals: int
    ringing: int
    damped_steps: int

    x1: Floats
    x2: Floats
    x3: Floats
    prediction: Floats
    last_miss: Floats
    peak: Floats
    charge_rate: Floats
    charge_gain: Floats
    tolerance: Floats
    #: The unknowns that some charge or flux depends on, and the other nodes.
    storing: Indices
    following: Indices
    #: How far those others were from their prediction, over what is allowed.
    surprise: float
    trtol: float
    #: The entries that have a C.
    reactive: Indices
    guards: Indices
    #: When each last changed sign.
    guard_times: Floats
    #: A floor that outlasts the jumps, raised while a switch chatters, and how often it has.
    chatter_floor: float
    chatters: int

    source_form: Indices
    source_drive: Indices
    source_start: Indices
    source_numbers: Floats

    #: A time and each delay's input, for every point still needed.
    trail: Floats
    trail_length: int

    budget: int
    saved: Indices
    output: Floats
    written: int
    accepted: int
    rejected: int
    #: Jumps in a row with a coarse floor, and when there were first too many, or −1.
    jumps: int
    coarse_since: float


class Response(Struct):
    """(G + jωC)·x = stimulus, or its transpose, at a block of frequencies."""

    factors: Factors
    omegas: Floats
    done: int
    stimulus: Complexes
    lu: Bundles
    work: Bundles
    right: Bundles
    solution: Bundles
    #: jω, then each delay's entry.
    special: Bundles
    saved: Indices
    output: Complexes
