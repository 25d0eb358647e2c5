"""Capacity against buffer and delay for the paper's Table I, as a Markdown table."""

from backhaul.schemas.calibration import Buffer
from backhaul.schemas.evaluation import EvaluationRequest
from tests.support.points import evaluate_point

BUFFERS = {
    **{f"{bits:,} bits": Buffer(limit_bits=bits) for bits in (50_000, 100_000, 200_000, 400_000, 1_000_000)},
    **{f"{slots} slots": Buffer(mean_delay_slots=slots) for slots in (1.5, 2, 3, 5, 10)},
}


def main() -> None:
    print("| Asked for | Limit (bits) | Predicted | Simulated | Gain | Mean delay | Decoding, median | Decoding, p99 |")
    print("| --- |" + " ---: |" * 7)
    for name, buffer in BUFFERS.items():
        request = EvaluationRequest(buffer=buffer, slots=20_000_000)
        point = evaluate_point(request, None, 0)
        assert point.buffer is not None
        print(
            f"| {name} | {point.buffer.limit_bits:,.0f} | {point.predicted_capacity_mbps:.2f} "
            f"| {point.capacity_mbps:.2f} ± {point.ci95_mbps:.2f} | {point.gain_percent:.1f}% "
            f"| {point.mean_delay_slots:.2f} | {point.median_decoding_delay_slots} | {point.p99_decoding_delay_slots} |"
        )


if __name__ == "__main__":
    main()
