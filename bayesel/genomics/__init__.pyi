from .cis.each_locus import loci as loci
from .cis.finished_scan import Scan as Scan
from .cis.locus import Locus as Locus
from .cis.pipeline import scan as scan
from .formats.genotypes import Genotypes as Genotypes
from .formats.genotypes import read_genotypes as read_genotypes
from .pruning.prototypes import prune as prune
from .simulation import simulate as simulate
