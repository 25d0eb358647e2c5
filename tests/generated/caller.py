"""Calls a real service through the client that openapi-python-client makes. .ci/generated-clients runs this."""

import tempfile
from pathlib import Path

from generated_client import Client, models
from generated_client.api.calibrations import calibrate
from generated_client.api.decisions import select_mode, select_mode_batch
from generated_client.api.evaluations import get_plot_png, get_plot_svg, get_result, get_result_csv, submit_evaluation
from generated_client.api.traces import upload_trace
from generated_client.types import File

from tests.support.server import Server

with tempfile.TemporaryDirectory() as folder, Server(Path(folder)) as server, Client(server.url) as client:
    id = calibrate.sync(client=client, body=models.CalibrateRequest()).id
    slot = models.SlotRequest(csi=models.Csi(snr_db=[44, 14, 2]), calibration_id=id)
    assert select_mode.sync(client=client, body=slot).mode == 1
    batch = models.BatchRequest(csi=models.CsiBatch(snr_db=[[44, 14, 2], [44, 14, 14]]), calibration_id=id)
    assert select_mode_batch.sync(client=client, body=batch).mode == [1, 3]
    assert select_mode.sync(client=client, body=models.SlotRequest(csi=slot.csi, mu=2)).status == 422
    file = File(b"44,14,2\n41,9,15\n")
    assert upload_trace.sync(client=client, body=file, unit=models.UploadTraceUnit.SNR_DB).rows == 2

    job = submit_evaluation.sync(client=client, body=models.EvaluationRequest(slots=1000))
    (point,) = server.result(job.to_dict())
    assert get_result.sync(job.id, client=client).points[0].capacity_mbps == point["capacity_mbps"]
    assert str(point["capacity_mbps"]) in get_result_csv.sync(job.id, client=client)
    assert get_plot_png.sync(job.id, client=client).payload.read().startswith(b"\x89PNG")
    assert b"<svg" in get_plot_svg.sync(job.id, client=client).payload.read()
print("The generated Python client works.")
