from .genotypes import Genotypes as Genotypes
from .genotypes import read_genotypes as read_genotypes
from .locus import Locus as Locus
from .pipeline import scan as scan
from .pruning import prune as prune
from .results import Scan as Scan
from .simulation import simulate as simulate
from .windows import loci as loci
