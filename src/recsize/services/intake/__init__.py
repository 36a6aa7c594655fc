"""From a spec to a `Community`, in three steps.

1. Check the spec: `validation` of each field, `rules` between fields, `cautions`.
2. `resolve` its series on the study year. No other step calls the readers or the profiles.
3. `build` the model.

`prepare` takes all three. `check` stops halfway through the second, where no fault is left to find.
"""
