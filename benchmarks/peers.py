"""Each peer's settings: the fastest of those tried, for each kind of problem."""

_BOOMER = {
    "coarsen_type": "HMIS",
    "no_CF": "1",
    "relax_type_down": "l1-Gauss-Seidel",
    "relax_type_up": "backward-l1-Gauss-Seidel",
}
_EXTENDED = {"interp_type": "ext+i", "P_max": "4"}
_VARIANTS = {
    "classical": _BOOMER,
    "aggressive": _BOOMER | _EXTENDED | {"agg_nl": "1"},
    "anisotropic": _BOOMER | _EXTENDED | {"strong_threshold": "0.5"},
}
# The strong thresholds and levels of aggressive coarsening that are tried on each of families.py.
BOOMER_SETTINGS = [(0.25, 0), (0.25, 1), (0.5, 0), (0.5, 1), (0.7, 0), (0.7, 1), (0.9, 1)]

# With a threshold, its set-up on a graded grid takes many times longer than all the other solvers.
GAMG = "-pc_type gamg -mg_levels_ksp_type richardson -mg_levels_ksp_max_it 1 -mg_levels_pc_type sor"
# The multigrid of PETSc's ice sheet tutorial, which rediscretises on each level.
ICE = (
    "-thi_mat_type sbaij -ksp_type fgmres -pc_type mg -pc_mg_type full "
    "-mg_levels_ksp_type gmres -mg_levels_ksp_max_it 1 -mg_levels_pc_type icc"
)
CHOLMOD = "-measure poles -peer_ksp_type preonly -peer_pc_type cholesky -peer_pc_factor_mat_solver_type cholmod"


def _hypre(settings: dict[str, str], prefix: str = "") -> str:
    options = (f"-{prefix}pc_hypre_boomeramg_{name} {value}" for name, value in settings.items())
    return f"-{prefix}pc_type hypre {' '.join(options)}"


def boomer(variant: str, prefix: str = "") -> str:
    return _hypre(_VARIANTS[variant], prefix)


def tuned_boomer(threshold: float, aggressive: int) -> str:
    return _hypre(_BOOMER | _EXTENDED | {"strong_threshold": str(threshold), "agg_nl": str(aggressive)})


def cg(rtol: float) -> str:
    return f"-peer_ksp_type cg -peer_ksp_norm_type natural -peer_ksp_rtol {rtol}"


def poles(variant: str, rtol: float) -> str:
    return f"-measure poles {cg(rtol)} {boomer(variant, 'peer_')}"


def extension(rtol: float) -> str:
    return f"-measure assembled {cg(rtol)} {boomer('anisotropic', 'peer_')}"
