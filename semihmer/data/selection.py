"""How validation figures rank checkpoints and decoders."""


def ranking(exprate: float, token_errors: float, named: bool) -> list[float]:
    """Greater is better. Both figures are in percent.

    On `named` validation sets, which tend to be small, a given share of the wrong formulas weighs
    as much as that share of the wrong tokens. On the split, tokens only break ties.
    """
    return [-(100 - exprate) * token_errors] if named else [exprate, -token_errors]
