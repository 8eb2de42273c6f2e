"""A job shop in plain CP-SAT, with every best trade-off between makespan and weighted tardiness."""

from collections import defaultdict

from ortools.sat.python import cp_model

import mowcsp_ortools as mo

# Each job: its due date, the price of each hour late, and its (machine, hours) steps in order.
JOBS = {
    "axle": (14, 3, [("lathe", 5), ("mill", 3), ("drill", 4)]),
    "bracket": (9, 4, [("mill", 2), ("drill", 3), ("lathe", 2)]),
    "cam": (22, 1, [("drill", 6), ("lathe", 4), ("mill", 7)]),
    "dowel": (8, 5, [("lathe", 2), ("drill", 2), ("mill", 1)]),
    "flange": (26, 1, [("mill", 8), ("lathe", 6), ("drill", 5)]),
}


def main() -> None:
    model, horizon = cp_model.CpModel(), sum(hours for *_, steps in JOBS.values() for _, hours in steps)
    makespan, penalties, starts = model.new_int_var(0, horizon, "makespan"), [], {}
    work = defaultdict(list)
    for job, (due, price, steps) in JOBS.items():
        ready = 0
        for machine, hours in steps:
            start = starts[job, machine] = model.new_int_var(0, horizon, f"{job} on {machine}")
            work[machine].append(model.new_fixed_size_interval_var(start, hours, ""))
            model.add(start >= ready)
            ready = start + hours
        lateness = model.new_int_var(0, horizon, "")
        model.add(lateness >= ready - due)
        model.add(makespan >= ready)
        penalties.append(price * lateness)
    for intervals in work.values():
        model.add_no_overlap(intervals)

    front = mo.solve_cp_model(model, {"makespan": makespan, "tardiness": sum(penalties)})

    print(f"The front is {front.status}.")
    for point in front:
        order = sorted(JOBS, key=lambda job: point.value(starts[job, "lathe"]))
        print(f"makespan {point.costs[0]}, tardiness {point.costs[1]}: the lathe takes {', '.join(order)}")


if __name__ == "__main__":
    main()
