"""How a penalized fit's RAH range compares with the marginal fit's."""

from pipelines.reports.dashboard.published import Stock
from pipelines.reports.dashboard.wording import amount, percent, span
from warehouse.rows import Row


def marginal_range(stock: Stock, area: str) -> list[str]:
    """One sentence, or none where the diagnostics have no marginal fit to set beside the advice."""
    study, rah = stock.study("diagnostics"), stock.row("rah", area=area)
    if study is None or study.is_superseded or rah.get("rah_min") is None:
        return []
    return [sentence for row in study.rows("marginal_rah", area=area) if (sentence := compared(row, rah))]


def compared(marginal: Row, rah: Row) -> str:
    if marginal["rah_min"] is None:
        return "That range may be too narrow: the marginal fit, which would check it, gave no RAH."
    width, own_width = (row["rah_max"] - row["rah_min"] for row in (marginal, rah))
    change, unit = width / own_width - 1 if own_width else None, marginal["unit"]
    figures = f"{amount(marginal['rah_mean'], unit)}, with a range"
    ends = span(marginal["rah_min"], marginal["rah_max"], unit)
    if change is None:  # the advice is a closure
        return f"The marginal fit gives {figures} of {ends}." if width else ""
    if abs(change) < 0.005:
        return ""
    return (
        f"The marginal fit, which allows for more of the uncertainty, gives {figures} that is "
        f"{percent(abs(change))} {'wider' if change > 0 else 'narrower'}: {ends}."
    )
