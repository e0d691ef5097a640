"""What R gives on the records that ship with the package, so that any clone can check them.

The likelihood fits are by evd, ismev and extRemes, the L-moments by lmom, and the posteriors are
200,000 exact draws by revdbayes. ``xi > 0`` is the heavy tail.
"""

RESULTS = {
    "portpirie_gev_ml": {
        "n": 65,
        "values": {"mu": 3.8747499, "sigma": 0.19804396, "xi": -0.050109528},
        "standard_errors": {"mu": 0.027932183, "sigma": 0.02024924, "xi": 0.098255538},
        "covariance": [
            [0.00078020686, 0.00019705244, -0.0010740792],
            [0.00019705244, 0.00041003172, -0.00077749796],
            [-0.0010740792, -0.00077749796, 0.0096541507],
        ],
        "loglik": 4.3390585,
        "return_levels": {
            "T10": {
                "level": 4.2962119,
                "standard_error": 0.055016271,
                "delta_95": [4.188382, 4.4040419],
                "profile_95": [4.2046113, 4.4450803],
            },
            "T100": {
                "level": 4.6884038,
                "standard_error": 0.1588205,
                "delta_95": [4.3771213, 4.9996862],
                "profile_95": [4.4904368, 5.2607046],
            },
        },
        "xi_profile_95": [-0.21815712, 0.17040556],
    },
    "portpirie_gumbel_ml": {
        "n": 65,
        "values": {"mu": 3.8694435, "sigma": 0.19488945},
        "standard_errors": {"mu": 0.025493857, "sigma": 0.018854845},
        "covariance": [[0.00064993674, 0.00015271245], [0.00015271245, 0.00035550517]],
        "loglik": 4.2176819,
        "return_levels": {
            "T10": {
                "level": 4.3080164,
                "standard_error": 0.056014166,
                "delta_95": [4.1982307, 4.4178021],
                "profile_95": [4.2095601, 4.4322785],
            },
            "T100": {
                "level": 4.7659641,
                "standard_error": 0.097866805,
                "delta_95": [4.5741487, 4.9577795],
                "profile_95": [4.5960924, 4.9858368],
            },
        },
    },
    "rain_gpd_ml": {
        "threshold": 30,
        "obs_per_year": 365,
        "n": 17531,
        "n_exceedances": 152,
        "rate": 0.0086703554,
        "values": {"sigma": 7.4402689, "xi": 0.18449915},
        "standard_errors": {"sigma": 0.95853228, "xi": 0.10120403},
        "covariance": [[0.91878413, -0.065507828], [-0.065507828, 0.010242256]],
        "loglik": -485.09372,
        "return_levels": {
            "T10": {
                "level": 65.95195,
                "standard_error_rate_fixed": 5.1248643,
                "standard_error_with_rate": 5.2493773,
                "delta_95_with_rate": [55.663359, 76.24054],
                "profile_95_rate_fixed": [58.5008, 81.296335],
            },
            "T100": {
                "level": 106.32805,
                "standard_error_rate_fixed": 20.768129,
                "standard_error_with_rate": 20.840736,
                "delta_95_with_rate": [65.48096, 147.17515],
                "profile_95_rate_fixed": [80.857464, 184.98775],
            },
        },
    },
    "rain_point_process_ml": {
        "threshold": 30,
        "obs_per_year": 365,
        "values": {"mu": 39.550654, "sigma": 9.2023565, "xi": 0.1844992},
        "standard_errors": {"mu": 1.2021955, "sigma": 0.92609343, "xi": 0.10120383},
        "loglik": -461.98184,
        "gev_quantile_T100": 106.22005,
    },
    "venice_rlargest_r1": {
        "values": {"mu": 111.09792, "sigma": 17.175993, "xi": -0.076722678},
        "standard_errors": {"mu": 2.6280617, "sigma": 1.8035463, "xi": 0.07353373},
        "loglik": -222.71453,
    },
    "venice_rlargest_r5": {
        "values": {"mu": 118.56903, "sigma": 13.66038, "xi": -0.087920492},
        "standard_errors": {"mu": 1.5664921, "sigma": 0.77576298, "xi": 0.03296138},
        "loglik": -731.96673,
    },
    "venice_rlargest_r10": {
        "values": {"mu": 120.54488, "sigma": 12.783553, "xi": -0.11295101},
        "standard_errors": {"mu": 1.3621257, "sigma": 0.5493484, "xi": 0.019868132},
        "loglik": -1139.0902,
    },
    "portpirie_lmoments": {
        "n": 65,
        "values": {
            "sample": {
                "l1": 3.9806154,
                "l2": 0.13464423,
                "t3": 0.13743314,
                "t4": 0.1328312,
                "t5": 0.037688512,
            },
            "gev": {
                "mu": 3.8731476,
                "sigma": 0.20322227,
                "xi": -0.051211835,
                "T10": 4.3051039,
                "T100": 4.7060441,
            },
            "gumbel": {"mu": 3.8684909, "sigma": 0.19425056, "T10": 4.305626, "T100": 4.7620725},
            "gpd": {
                "mu": 3.6417576,
                "sigma": 0.51394235,
                "xi": -0.51669024,
                "T10": 4.3337522,
                "T100": 4.54433,
            },
            "pe3": {
                "mean": 3.9806154,
                "sd": 0.24392698,
                "skew": 0.83705598,
                "T10": 4.3068524,
                "T100": 4.6918377,
            },
        },
    },
    "portpirie_gml_mode": {
        "values": {"mu": 3.8684658, "sigma": 0.19445922, "xi": 0.0097898699},
        "standard_errors": {"mu": 0.026883332, "sigma": 0.019238952, "xi": 0.086807555},
        "loglik": 4.1678428,
        "return_levels": {"T10": 4.3109264, "T100": 4.7834558},
    },
    "portpirie_gev_posterior_flat": {
        "values": {
            "mu": {"mean": 3.8732508, "sd": 0.028573135},
            "sigma": {"mean": 0.20452502, "sd": 0.02157542},
            "xi": {"mean": -0.030643109, "sd": 0.099550762},
            "level_T100": {
                "q2.5": 4.5132574,
                "q25": 4.6286545,
                "q50": 4.7251787,
                "q75": 4.8640655,
                "q97.5": 5.3387161,
            },
            "predictive_level_T100": 4.7907856,
        }
    },
    "rain_gpd_posterior_flat": {
        "values": {
            "sigma": {"mean": 7.3940974, "sd": 0.95940725},
            "xi": {"mean": 0.21523753, "sd": 0.105881},
            "level_T100": {
                "q2.5": 82.831775,
                "q25": 98.1867,
                "q50": 111.3192,
                "q75": 130.71417,
                "q97.5": 201.29207,
            },
            "predictive_level_T100": 120.47029,
        }
    },
    "portpirie_gev_posterior_beta96": {
        "values": {
            "mu": {"mean": 3.8681099, "sd": 0.027526928},
            "sigma": {"mean": 0.20049681, "sd": 0.0204619},
            "xi": {"mean": 0.017425218, "sd": 0.084516183},
            "level_T100": {
                "q2.5": 4.5503341,
                "q25": 4.6973467,
                "q50": 4.8106522,
                "q75": 4.9590262,
                "q97.5": 5.3842025,
            },
            "predictive_level_T100": 4.8693331,
        }
    },
    "rain_gpd_posterior_beta96": {
        "values": {
            "sigma": {"mean": 7.6582734, "sd": 0.88628582},
            "xi": {"mean": 0.16792232, "sd": 0.073239835},
            "level_T100": {
                "q2.5": 82.223445,
                "q25": 94.379347,
                "q50": 103.32235,
                "q75": 114.64361,
                "q97.5": 144.14419,
            },
            "predictive_level_T100": 107.05011,
        }
    },
    "portpirie_gev_posterior_beta44": {
        "values": {
            "mu": {"mean": 3.8731249, "sd": 0.028454051},
            "sigma": {"mean": 0.20426424, "sd": 0.021439086},
            "xi": {"mean": -0.030023864, "sd": 0.096562511},
            "level_T100": {
                "q2.5": 4.5144918,
                "q25": 4.6309644,
                "q50": 4.7268266,
                "q75": 4.8627952,
                "q97.5": 5.3126514,
            },
            "predictive_level_T100": 4.7892936,
        }
    },
    "rain_gpd_posterior_beta44": {
        "values": {
            "sigma": {"mean": 7.4827982, "sd": 0.94990736},
            "xi": {"mean": 0.1995519, "sd": 0.098348002},
            "level_T100": {
                "q2.5": 82.278503,
                "q25": 96.556804,
                "q50": 108.40815,
                "q75": 125.36665,
                "q97.5": 182.5786,
            },
            "predictive_level_T100": 115.88823,
        }
    },
}
