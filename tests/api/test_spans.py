"""A message carries the inputs that it names as data, beside its text."""

import pickle

from backhaul.errors import InvalidInputError
from backhaul.messages import mention, renamed


def named_in(spans):
    return [(span["param"], span.get("value")) for span in spans if "param" in span]


def text_of(spans):
    return "".join(span["text"] for span in spans)


def test_a_message_is_its_text_and_keeps_its_spans_between_processes():
    error = pickle.loads(pickle.dumps(InvalidInputError(("/a", "Not /b: set " + mention("/c") + "."), ("", "More."))))
    assert str(error) == "/a: Not /b: set /c.; More."
    assert renamed(str(error), lambda param, _: param.upper()) == "/A: Not /b: set /C.; More."


def test_a_refusal(server):
    (param,) = server.http.post("/calibrate", json={"channel": {"doppler_hz": 0}}).json()["invalid_params"]
    assert (named_in(param["reason_spans"]), text_of(param["reason_spans"])) == (
        [("/channel/fading", None)],
        param["reason"],
    )
    problem = server.http.post("/calibrate", json={"channel": {"trace_id": "gone"}}).json()
    assert named_in(problem["detail_spans"]) == [("/channel/trace_id", None)]
    (param,) = server.http.post("/calibrate", json={"radio": {"slot_ms": 0}}).json()["invalid_params"]
    assert param.keys() == {"param", "reason"}


def test_warnings_of_a_calibration_and_of_a_point(server):
    body = {"channel": {"doppler_hz": 972}}
    (point,) = server.result(server.post("/evaluations", body | {"slots": 10}))
    for result in (server.post("/calibrate", body), point):
        assert list(map(text_of, result["warning_spans"])) == result["warnings"]
        assert named_in(result["warning_spans"][0]) == [("/modem", None), ("/reports/age_slots", None)]
    assert "warning_spans" not in server.post("/calibrate", {})


def test_a_users_own_text_names_no_input(server):
    rows = "".join(f"{n % 7 + 20},{n % 5 + 10},{n % 3 + 10}\n" for n in range(20))
    trace = server.http.post("/traces?unit=gain", content=f"set missing to,/shares,c\n{rows}").json()
    assert "'set missing to', '/shares'" in trace["warnings"][0]
    assert named_in(trace["warning_spans"][0]) == [("unit", None), ("unit", "gain_db"), ("unit", "snr_db")]
