"""The fault campaign: seeded random scenarios, each held to its hazard's bound and the invariants.

`setups` draws the person and the profile, `cases` says what each fault must lead to, `trial` runs
and judges one scenario, and `guards` takes guards out to show that the scenarios can fail.
"""
