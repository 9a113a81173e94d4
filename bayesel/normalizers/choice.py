"""The normalizers behind one call.

A normalizer is a named tuple, which holds its constants and its last solution, and a kernel
``(state, mean, scale, tolerance, gradient)``. The kernel returns ``log Z`` and its derivative in ``scale``,
and writes the derivative in ``mean`` to ``gradient``. It returns NaN if it does not converge.
"""

from collections.abc import Callable
from typing import Any

from bayesel.compiler import dispatch
from bayesel.normalizers.conditional.dual import Dual, dual
from bayesel.normalizers.conditional.ep import EP, ep
from bayesel.normalizers.conditional.frozen import Frozen, frozen
from bayesel.normalizers.conditional.polyhedral_ep import PolyhedralEP, polyhedral_ep
from bayesel.normalizers.conditional.primal import Primal, primal
from bayesel.normalizers.conditional.unsmoothed import Unsmoothed, unsmoothed
from bayesel.normalizers.marginalized.chernoff import Chernoff, chernoff
from bayesel.normalizers.marginalized.quadratic import Quadratic, quadratic
from bayesel.normalizers.orthant import Orthant


def _ep_for(orthant: Orthant) -> EP | PolyhedralEP:
    rows, size = orthant.factor.shape
    return PolyhedralEP.of(orthant) if rows > size else EP.of(orthant)


NORMALIZERS: dict[str, Callable[[Orthant], Any]] = {
    "ep": _ep_for,
    "primal": Primal.of,
    "dual": Dual.of,
    "unsmoothed": Unsmoothed.of,
}

_KERNELS: dict[type, Callable[..., tuple[float, float]]] = {
    EP: ep,
    PolyhedralEP: polyhedral_ep,
    Frozen: frozen,
    Primal: primal,
    Dual: dual,
    Unsmoothed: unsmoothed,
    Chernoff: chernoff,
    Quadratic: quadratic,
}
log_probability = dispatch(_KERNELS)


def guide_for(state: Any) -> Any:
    """A cheaper normalizer that is accurate near this one's last call; the normalizer itself if none is."""
    if isinstance(state, Chernoff):
        return state.guide()
    return Frozen.at(state) if isinstance(state, EP | PolyhedralEP) else state
