"""What the routes of plans have helpers do. As in `tasks.py`, nothing of the web framework's is imported."""

from backhaul.api.stores import ServiceStore
from backhaul.errors import NotFoundError
from backhaul.network.model import SCHEMES
from backhaul.presentation import plan_files
from backhaul.schemas.csi import digest
from backhaul.schemas.plan import PlanRequest
from backhaul.schemas.sites import SiteList, SiteOptions
from backhaul.scratch import ScratchFile
from backhaul.store.collection import Document
from backhaul.store.jobs import Submission

_CELL_COST_SLOTS = 10**7  # Planning a cell takes about as long as simulating this many.


def submit(store: ServiceStore, file: ScratchFile, idempotency_key: str | None) -> Document:
    request = PlanRequest.read(file.read())
    text = request.model_dump_json(exclude_defaults=True)
    submission = Submission(
        request=text,
        attachment=None,
        fingerprint=digest(text.encode()),
        parts=len(SCHEMES),
        cost_slots=len(request.cells) * _CELL_COST_SLOTS,
    )
    return store.plans.add(submission, idempotency_key)


def render(store: ServiceStore, id: str, suffix: str) -> bytes:
    if (result := store.plans.result(id)) is None:
        raise NotFoundError("The plan has just been deleted.")
    return plan_files.render(result, suffix)


def read_sites_in_place(file: ScratchFile, options: SiteOptions) -> None:
    """Leaves the reply in the file."""
    file.replace(SiteList.read(file.read(), options).model_dump_json().encode())
