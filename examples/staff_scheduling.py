"""A roster that trades wages against preferences and fairness, and is mended when someone is sick."""

import mowcsp_ortools as mo

DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri"]
WORK = ["early", "late"]
SHIFTS = ["off", *WORK]
MOST_SHIFTS = 4
# A state is yesterday's shift. Every shift may follow it, but for an early one after a late one.
RESTED = [(last, shift, shift) for last in SHIFTS for shift in SHIFTS if (last, shift) != ("late", "early")]
# Each post's wage per shift, and how much its holder dislikes a shift or a day.
STAFF = {
    "senior": (190, {"late": 1}),
    "regular": (150, {"early": 2, "Fri": 3}),
    "junior": (120, {"late": 3, "Mon": 2}),
    "student": (100, {"early": 4, "Tue": 2, "Wed": 5}),
}


def week_of(post: str) -> list:
    return [(post, day) for day in DAYS]


def roster_model() -> mo.Model:
    model = mo.Model(["wages", "discontent", "unfairness"])
    for post, (wage, dislikes) in STAFF.items():
        week = week_of(post)
        model.add_variables(week, SHIFTS)
        for day in DAYS:
            discontent = {shift: dislikes.get(shift, 0) + dislikes.get(day, 0) for shift in WORK}
            model.add_costs([(post, day)], {"wages": [0, wage, wage], "discontent": discontent})
        model.add_count(week, WORK, upper=MOST_SHIFTS, name=f"the {post}'s week")
        model.add_runs(week, WORK, shortest=2, weights={"discontent": 2}, name=f"the {post}'s lone days")
        model.add_automaton(week, "off", SHIFTS, RESTED, name=f"the {post}'s rest")
    for day in DAYS:
        for shift in WORK:
            model.add_count([(post, day) for post in STAFF], [shift], lower=1, name=f"{day} {shift}")
    model.add_spread("unfairness", [dict.fromkeys(week_of(post), dict.fromkeys(WORK, 1)) for post in STAFF])
    return model


def show(roster: dict) -> None:
    for post in STAFF:
        print(f"  {post:8}", *(f"{day} {roster[post, day]:6}" for day in DAYS))


def main() -> None:
    model, session = roster_model(), mo.Session(ties=20)
    front = session.solve(model)
    print(f"The front is {front.status}. Wages, discontent and unfairness: {front.costs}")
    roster = front[len(front) // 2].assignment
    show(roster)

    sick = next(key for key, shift in roster.items() if key[1] == "Wed" and shift != "off")
    model.set_domain(sick, ["off"])
    switch = session.solve(model).closest_to(roster)
    print(f"\nWith the {sick[0]} off on Wednesday, {len(switch.changed)} changes give {switch.point.costs}:")
    show(switch.assignment)


if __name__ == "__main__":
    main()
