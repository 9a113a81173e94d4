from .genotypes import Genotypes as Genotypes
from .genotypes import read_genotypes as read_genotypes
from .locus import Locus as Locus
from .pruning import prune as prune
from .simulation import simulate as simulate
from .windows import loci as loci
