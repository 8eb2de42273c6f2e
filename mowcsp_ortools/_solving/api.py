from typing import Unpack

import numpy as np

from mowcsp_ortools._errors import Interrupted, SolveError
from mowcsp_ortools._results.contents import Legend
from mowcsp_ortools._results.status import Stats
from mowcsp_ortools._scaling.freeze import freeze
from mowcsp_ortools._solving import kernels
from mowcsp_ortools._solving.bounds import question_for
from mowcsp_ortools._solving.fronts import front_from
from mowcsp_ortools._solving.options import Options, SolveOptions
from mowcsp_ortools._solving.supervisor import Clock, supervise
from native_bnb.query import Outcome, Solutions


def solve(model, **given):
    options = Options.of(given)
    clock = Clock(options.seconds)
    fz = freeze(model)
    p = fz.problem
    legend = Legend(fz.objectives, fz.scales, p.ranges, tuple(d.variable for d in fz.domains), tuple(d.values for d in fz.domains))
    q = question_for(legend, fz.limits, options)
    known = Solutions(np.zeros((0, p.m), np.int64), np.zeros((0, p.n), p.value_type))
    args = q.query, known, options.resources(clock.remaining)
    if options.backend == "native":
        kernels.load_off_the_clock(clock)
        from native_bnb.engine import NativeRun
        run = NativeRun(p, *args)
    elif options.backend == "reference":
        from native_bnb.reference import ReferenceRun
        run = ReferenceRun(p, *args)
    elif options.backend == "auto":
        from native_bnb.enumeration import EnumerationRun
        run = EnumerationRun(p, *args)
    else:
        from mowcsp_ortools._cpsat.enumerator import CpSatRun
        from mowcsp_ortools._cpsat.encoding import Encoder
        run = CpSatRun(lambda stop: Encoder(p, stop).program(), *args, {})
    ending = supervise(run, clock)
    if ending.error: raise ending.error
    o = run.outcome()
    return front_from(o, legend, q, Stats(options.backend, o.strategy, clock.elapsed, o.nodes, o.solver_calls, 0, None if o.finished else ending.reason))
