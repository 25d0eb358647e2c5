"""The 5G tables of modulation and coding: 3GPP TS 38.214, tables 5.1.3.1-1, -2 and -3."""

# For each modulation order, its code rates times 1,024. MCS numbers run through them from 0.
_CODE_RATES: dict[str, dict[int, tuple[float, ...]]] = {
    "nr-64qam": {
        2: (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
        4: (340, 378, 434, 490, 553, 616, 658),
        6: (438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948),
    },
    "nr-256qam": {
        2: (120, 193, 308, 449, 602),
        4: (378, 434, 490, 553, 616, 658),
        6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
        8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
    },
    "nr-64qam-low": {
        2: (30, 40, 50, 64, 78, 99, 120, 157, 193, 251, 308, 379, 449, 526, 602),
        4: (340, 378, 434, 490, 553, 616),
        6: (438, 466, 517, 567, 616, 666, 719, 772),
    },
}


def rates_and_orders(table: str) -> list[tuple[float, int]]:
    """In bits a symbol, after and before coding, by MCS number. Only nr-64qam's MCS 17 is slower than the last."""
    return [
        (order * code_rate / 1024, order)
        for order, code_rates in _CODE_RATES[table].items()
        for code_rate in code_rates
    ]
