"""A stopping rule."""

from minep_core.plugin import Progress, StoppingRule, check_count


class ResponseBudget(StoppingRule):
    """Stop once this many responses have been computed."""

    def __init__(self, *, responses: int = 1000) -> None:
        self.responses = check_count("responses", responses)

    def __call__(self, progress: Progress) -> str | None:
        spent = sum(past.responses for past in progress.history)
        return "response_budget" if spent >= self.responses else None
