"""The optimiser.

`newton`, `step`, `stopping`, `multistart`, `continuation`, `profile` and `boundary` know only a
`Function` and its bounds. `model`, `local`, `starts`, `limits` and `search` apply them to a
family's likelihood, and `search.find_maximum` is the way in.
"""
