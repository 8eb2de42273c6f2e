"""The numbers that decide what runs, and for how long. None of them can change an answer."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """It travels with the `Budget`. Times are in seconds, and *bits* are base-2 logarithms of counts."""

    # Starting. Measured by the first solves in a new process, on complete graphs of 6 to 14 variables.
    enumeration_beats_search: float = 15  # bits of look-ups
    enumeration_beats_cpsat: float = 20
    enumeration_beats_loading: float = 23
    enumeration_beats_compiling: float = 27
    seconds_before_compiling: float = 3.0  # in which CP-SAT may finish instead
    loading_seconds: float = 1.5  # of Numba and the kernels
    repeatable_loading_seconds: float = 0.25  # a repeatable run must not ask what has been loaded
    encoding_seconds: float = 1e-5  # per cell or term, for CP-SAT
    lifting_seconds: float = 3e-5  # per variable or constraint of a CpModel
    tiny_program: int = 100  # variables and constraints, which are lifted at once
    bits_without_cpsat: float = 24  # of assignments

    # Sharing the cores. Measured by `examples/benchmarks/steady.py`.
    least_turn: float = 0.04
    planning_seconds: float = 0.15  # in which it may turn out that the other back end is not needed
    longest_head_start: float = 5.0
    trailing_share: float = 0.15  # of the leader's time
    late_share: float = 0.06  # instead, while the leader improves a front that will not be proven in time
    first_bounds_share: float = 0.4  # for one that has yet to give them
    doubted_bits: float = 10  # a huge estimate is taken for the square of its ratio to this, in seconds
    gamble: float = 8  # a search may end far sooner than it seems: at most this many times its past
    stalled_gamble: float = 40  # instead, once its progress has stalled
    loyalty: float = 1.5  # by which another method must seem quicker than the leader to take over
    optimism: float = 1.5  # by which CP-SAT's estimate falls short, since its first boxes are the easiest
    warming_seconds: float = 1.0  # divided by its time so far, they add to that factor
    most_handicap: float = 5  # bits by which a costlier estimate lowers a share
    bits_per_objective: float = 2  # that each adds to an estimate
    runner_up_bits: float = 8  # plain search is not tried beside a prover whose estimate is this much lower
    close_call: float = 2  # times the tables that suit soft arc consistency, up to which it is tried as well
    close_call_delay: float = 0.3
    least_yield: float = 3e-3  # of the front gained per second outweighs a proof that is just late
    large_bits: float = 150  # of assignments, from which on planning takes long enough to find points first

    # Finders. Measured by `examples/benchmarks/large.py`.
    most_found_points: int = 10_000  # with more, a find must be clearly better to be added
    most_found_bytes: int = 2**26
    seconds_per_lookup: float = 6e-6  # that they have before a proof is planned
    finders_wait: float = 0.005  # of the time limit, if planning is quick, since it may soon lead to the end
    delay_after_unproven: float = 2.0  # instead, in a session whose last proof did not end
    neighbourhood_delay: float = 3.0  # until then, local search gains far more
    neighbourhood_seconds: float = 0.1

    # The two-phase method. Measured by `examples/benchmarks/bounds.py`.
    bits_worth_relaxing: tuple[float, float] = (40, 150)  # of assignments, with rows and with tables alone
    relaxing_delays: tuple[float, float] = (0.3, 2.0)  # likewise
    others_delay: float = 0.0  # of the other provers
    most_linear_entries: int = 2_000_000
    listed_nodes: tuple[float, float] = (1e5, 5e6)  # for next to none of a corner's room; for all, per second
    nodes_before_provers: float = 1e5  # of a listing
    most_remainder_entries: int = 2**19  # in its rows, beyond which planning alone would take its time
    remainder_seconds: float = 0.1  # for the provers, on what reduced costs leave
    wasted_shares: tuple[float, float] = (0.3, 0.1)  # of its time, for dives and for proofs that fail
    worth_of_gap: float = 5e-4  # of the front counts as gained as the gap falls from 1 to a quarter
    useful_gap: float = 0.5  # with a wider one, it needs real gains to get more than a trailing share

    # Hard parts. Measured by the same benchmark.
    loose_share: float = 0.85  # of random assignments meet a constraint that is worth relaxing
    relaxed_head_start: float = 0.2
    form_delays: tuple[float, ...] = (0.0, 0.1, 1.0)  # of the first, second and third way to state the goals
    light_share: float = 1 / 32  # of its objective's range, at most, makes a goal light
    most_split: int = 4  # objectives that a light goal may add

    # Goals as helper variables. Measured by `examples/benchmarks/structured.py`.
    goal_table_bits: float = 10  # of a goal that becomes a table instead
    bits_without_helpers: float = 20  # of assignments, which are too few to need any
    helpers_share: float = 0.6  # the helpers' bits, per bit of assignments
    most_helper_values: int = 1024
    few_uses: int = 10  # rows that charge for any use of something, which get no helpers

    # Long rows. Measured by `examples/benchmarks/structured.py`.
    small_row_bits: float = 6  # of one that always becomes a table
    priced_row_bits: float = 10  # of one that the search puts a price on
    bits_worth_prices: float = 26  # of assignments

    # Branch and bound. Measured by `examples/benchmarks/speed.py`.
    # With more objectives bounds prune later, so blocks take over from corners.
    block_leaves: tuple[int, ...] = (1, 1024, 32**3)  # for one objective, two, and more
    block_tuples: int = 32  # in a group of a block's variables; at most the lanes of a vector
    # Objectives, the fewest bits of assignments that get corners tested, and the bits below the last test.
    corner_bits: tuple[tuple[int, float, float], ...] = ((2, 0, 0.5), (3, 0, 9.5), (4, 36, 20))
    corner_share: float = 0.15  # of the search's time, for building the tree of corners
    bits_without_diffusion: int = 30  # of assignments; each further bit adds a round
    look_ahead: int = 16  # later variables of an all-different that lose a label as soon as it is taken
    first_slice_lanes: int = 6_000_000  # before any slice has been timed
    doll_slice_lanes: int = 8_000_000

    # Soft arc consistency. Measured by `examples/benchmarks/frequencies.py`.
    bits_saved_by_consistency: float = 6  # of work, beside the plain search, where it suits
    consistency_head_start: float = 0.12  # where it suits, a general solver seldom finishes so soon
    most_joined_cells: int = 2**17  # over a variable that presolve eliminates, and its neighbours
    most_stack_bytes: int = 2**26
    most_open_nodes: int = 100_000
    longest_dive: float = 0.5
    dive_slice: float = 0.002

    # Elimination and components. Measured by `examples/benchmarks/speed.py`.
    first_beam: int = 256  # also of decision diagrams
    unpruned_cells: int = 64  # with no more in any step, pruning the sums takes longer than it saves
    rows_worth_pruning: int = 256
    cheap_rows_per_cell: int = 2  # with fewer, a result is cheap however many cells it has
    step_worth_threads: float = 3e-3
    roots_worth_unfolding: int = 128
    first_round_of_parts: float = 0.1  # for all components together

    # Decision diagrams. Measured by `examples/benchmarks/structured.py`.
    diving_share: float = 0.5  # of the exact pass's work, if the last dive found as many points as were known
    chunk_extensions: int = 2**13  # per task of a thread: a few milliseconds
    chunk_blocks: int = 2**15  # of sums, per task
    labels_worth_testing: int = 75  # at a node of the other side
    wide_need_bits: int = 3  # from here on, states are compared for dominance in a need
    fewest_compared_labels: int = 512
    compared_batch: int = 512
    most_surviving_labels: float = 0.9  # a share; if more survive, comparing pauses for some layers
    crowded_arcs: int = 64  # at a node, on average

    # The archive and thinning. Measured by `examples/benchmarks/speed.py`.
    waiting_share: float = 0.06  # finds wait until they are this share of it, since new indices follow
    most_waiting_finds: int = 2**16
    least_covered_share: float = 1 / 64  # of the pending points, that a pick must cover to repay a pass

    # Sessions. Measured by `examples/benchmarks/dynamic.py`.
    search_worth_a_margin: float = 0.02
    least_margin_steps: int = 2  # changes like the last one, that a margin must outlast
    narrowest_margin: float = 0.3  # in standard deviations of a cost
    widest_margin: float = 0.38  # a wider one blunts the bounds, and keeps too much to repay its longer life
    least_kept: int = 50_000  # assignments near the front
    kept_bits: float = 0.73  # of those, per bit of all assignments
    least_renewal: float = 0.04  # of search, so that planning it is repaid
    most_patched: float = 0.2  # edits per variable, after which an order of elimination is chosen anew

    # CP-SAT. Measured by `examples/benchmarks/programs.py` and `anytime.py`.
    crowded_objectives: int = 5  # with fewer, a point leaves only a few boxes
    listed_solutions: int = 500  # in one call
    head_start_share: float = 0.6  # of a time limit, at most, that it has to itself on a model of clauses
    least_trial_seconds: float = 2.0  # of calls outside the known points' cones
    least_finding_seconds: float = 0.4

    # What the user sees.
    preparing_grace: float = 0.25  # with the model's scales, a solve without time can return earlier points
    quiet_seconds: float = 2.0  # a solve that ends sooner shows no bar unless asked to
    most_seconds_unasked: float = 1.0  # between two calls of `stop_when`
