"""Plain answers, tables, plots and the HTML report."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__, submod_attrs={"analysis": ["Analysis"], "answers": ["Answer"], "runner": ["analyze"]}
)
