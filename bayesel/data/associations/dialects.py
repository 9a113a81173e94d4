"""What each program calls its columns. Names are in lower case, without a leading ``#``, the likeliest first."""

from dataclasses import dataclass, field

from bayesel.data.tables.columns import ROW_NAMES


def _words(**roles: str) -> dict[str, tuple[str, ...]]:
    return {role: tuple(names.split()) for role, names in roles.items()}


TEXT = _words(
    variant="variant snp rsid variant_id snpid markername markerid id variable name term rsids rs rs_id rs_number "
    "snp_id marker var_id",
    phenotype="phenotype phenotype_id molecular_trait_id gene_id gene feature_id phe_id",
    chrom="chrom chr chromosome var_chr",
    test="test",
    effect_allele="",
    other_allele="",
)
TEXT["variant"] += (ROW_NAMES,)
NUMBERS = _words(
    # BOLT-LMM's GENPOS is in centimorgans and regenie's in bases, so it comes after BP.
    pos="pos position bp base_pair_location genpos var_from",
    beta="beta estimate effect slope b log_or logor log_odds",
    ratio="or odds_ratio hazard_ratio hr",
    se="se stderr standard_error std.error std._error slope_se sebeta log(or)_se std_err se_beta stderrlogor",
    lower="l95 ci_lower or_95l beta_95l",
    upper="u95 ci_upper or_95u beta_95u",
    z="z z_stat t_stat zscore z_or_f_stat t_or_f_stat stat",
    log10p="log10p neg_log10_p log10_p neg_log_10_p_value mlogp mlog10p",
    p="p pval p_value pvalue p-value p.value p_val pval_nominal nom_pval",
    n="n obs_ct nmiss sample_size totalsamplesize n_total n_samples",
    cases="n_case n_cases",
    controls="n_ctrl n_control n_controls",
    frequency="effect_allele_frequency eaf a1_freq a1freq af1 af_alt af",
)
#: The effect allele and then the other. Allele1 and Allele2 are not here: METAL counts the first and SAIGE the second.
ALLELES = (
    ("effect_allele", "other_allele"),
    ("effect_allele", "non_effect_allele"),
    ("ea", "nea"),
    ("ea", "oa"),
    ("a1", "a2"),
    ("a1", "omitted"),
    ("a1", "ax"),
    ("a1", "a0"),
    ("allele1", "allele0"),
    ("alt", "ref"),
)


@dataclass(frozen=True)
class Dialect:
    """A program's output: the columns that give it away, and the names that it uses beside the common ones."""

    name: str
    #: Each must be present, under one of its spellings, which ``|`` separates.
    marks: str
    own: dict[str, tuple[str, ...]] = field(default_factory=dict)
    #: Whether the effects are joint and adjusted for selection already.
    adjusted: bool = False

    def fits(self, header: set[str]) -> bool:
        return all(header.intersection(mark.split("|")) for mark in self.marks.split())


DIALECTS = (
    # A posterior mean has a prior in it already, so of this package's own tables the MLE is read.
    Dialect("bayesel", "mle", _words(beta="mle", se="mle_se"), adjusted=True),
    Dialect("GWAS-VCF", "alt ref es format", _words(beta="es", log10p="lp", n="ss", z="ez")),
    Dialect("PLINK 2", "id a1 obs_ct", _words(effect_allele="a1", other_allele="omitted ax")),
    Dialect("PLINK 1", "snp bp a1 nmiss|f_a", _words(effect_allele="a1", other_allele="a2")),
    Dialect("PLINK 1", "snp bp nmiss r2 t"),
    Dialect("regenie", "genpos allele0 allele1 log10p"),
    Dialect("BOLT-LMM", "allele0 p_bolt_lmm|p_bolt_lmm_inf", _words(p="p_bolt_lmm p_bolt_lmm_inf")),
    Dialect(
        "SAIGE",
        "allele1 allele2 af_allele2|ac_allele2|p.value.na",
        _words(effect_allele="allele2", other_allele="allele1", frequency="af_allele2"),
    ),
    Dialect(
        "METAL",
        "markername allele1 allele2 stderr|direction",
        _words(effect_allele="allele1", other_allele="allele2", frequency="freq1", log10p="log(p)"),
    ),
    Dialect("fastGWA", "snp a1 a2 af1"),
    Dialect("GCTA", "snp a1 a2 freq b", _words(frequency="freq")),
    Dialect("GEMMA", "rs ps allele1 allele0", _words(pos="ps", p="p_wald p_lrt p_score")),
    Dialect(
        "SNPTEST",
        "allelea alleleb frequentist_add_beta_1",
        _words(
            effect_allele="alleleb",
            other_allele="allelea",
            beta="frequentist_add_beta_1",
            se="frequentist_add_se_1",
            p="frequentist_add_pvalue",
            n="all_total",
        ),
    ),
    Dialect("GWAS-SSF", "chromosome base_pair_location effect_allele other_allele"),
    Dialect("FinnGen", "ref alt sebeta rsids|mlogp"),
    Dialect("eQTL Catalogue", "molecular_trait_id ref alt"),
    Dialect("tensorQTL", "phenotype_id variant_id slope"),
    Dialect("GTEx", "gene_id variant_id slope"),
    Dialect("QTLtools", "phe_id var_id slope"),
    Dialect("", ""),
)
