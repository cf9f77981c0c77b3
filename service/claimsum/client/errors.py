"""Every response that is not an answer, as one exception."""

from typing import TypeVar

import httpx
from pydantic import ValidationError

from claimsum_schemas import Answer, Problem

_A = TypeVar("_A", bound=Answer)
_EXCERPT_LENGTH = 200


class ProblemError(Exception):
    """The service, or a gateway before it, did not answer. `problem` holds the whole reason."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.problem = problem
        self.status = problem.status
        self.code = problem.code

    def __str__(self) -> str:
        detail = self.problem.detail
        places = [f"{error.pointer}: {error.detail}" for error in self.problem.errors if error.detail not in detail]
        return "\n  ".join([f"{self.status} {self.code}: {detail}", *places])


def read(response: httpx.Response, answer: type[_A]) -> _A:
    """The answer in `response`. Raises ProblemError if it holds anything else."""
    try:
        if response.status_code == httpx.codes.OK:
            return answer.model_validate_json(response.content)
        problem = Problem.model_validate_json(response.content)
    except ValidationError as error:
        raise ProblemError(_unexpected(response)) from error
    raise ProblemError(problem)


def _unexpected(response: httpx.Response) -> Problem:
    excerpt = " ".join(response.text.split())[:_EXCERPT_LENGTH]
    return Problem(
        type="about:blank",
        title=response.reason_phrase,
        status=response.status_code,
        code="unexpected_response",
        detail=f"The response is not one of the service's; check the URL and the gateway. It begins: {excerpt!r}",
        errors=[],
    )
