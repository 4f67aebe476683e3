"""Results as pandas tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def to_frame(index_name: str, index: Any, columns: dict[str, Any]) -> pd.DataFrame:
    """A table with a row for each entry of `index`. A measure by class gets a column for each."""
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("to_frame() needs pandas; run `pip install pandas`") from error
    flat = {}
    for name, values in columns.items():
        if values.ndim == 1:
            flat[name] = values
        else:
            flat.update({f"{name}_{k}": column for k, column in enumerate(values.T)})
    return pd.DataFrame(flat, index=pd.Index(index, name=index_name))
