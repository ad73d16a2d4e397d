"""The reference scores of the EarthquakeNPP benchmark (Stockman, Lawson and Werner)."""

from typing import NamedTuple

Scores = tuple[float, float]
"""The mean temporal and spatial log-likelihoods of the test events, in nats."""

PUBLISHED = ("ETAS", "AutoSTPP", "DeepSTPP", "NSTPP")


class Reference(NamedTuple):
    """`etas` is the benchmark's ETAS on the files of 2024, which have so many test `events`.

    `published` has the scores of `PUBLISHED`, on files whose test sets differ by up to five events.
    """

    events: int
    etas: Scores
    published: tuple[Scores, ...]


REFERENCES = {
    "comcat_25": Reference(
        21885,
        (1.4345, -8.6885),
        ((1.4343, -8.6898), (1.308, -9.918), (1.384, -10.591), (1.292, -12.164)),
    ),
    "scedc_20": Reference(
        13067,
        (2.5465, -7.5289),
        ((2.541, -7.5342), (2.202, -8.602), (2.436, -9.155), (1.92, -10.363)),
    ),
    "scedc_25": Reference(
        5466,
        (2.143, -7.5374),
        ((2.1394, -7.538), (1.704, -8.411), (1.85, -8.949), (1.478, -10.129)),
    ),
    "scedc_30": Reference(
        2065,
        (1.8421, -7.6189),
        ((1.8403, -7.6206), (1.374, -8.219), (1.427, -8.856), (1.162, -10.342)),
    ),
    "sanjac_10": Reference(
        4400, (1.1327, -5.398), ((1.1325, -5.3981), (1.062, -6.397), (1.082, -6.93), (1.132, -8.21))
    ),
    "saltonsea_10": Reference(
        4104, (2.3316, -2.3157), ((2.332, -2.3151), (1.807, -3.093), (2.324, -4.2), (1.959, -5.538))
    ),
    "white_06": Reference(
        24080,
        (2.0211, -4.2611),
        ((2.0211, -4.2611), (1.97, -5.36), (2.003, -5.73), (1.809, -12.928)),
    ),
}
SETS = tuple(REFERENCES)
