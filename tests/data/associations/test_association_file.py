"""One small study, written as each program would, must read back as itself."""

import gzip

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

import bayesel as bs
from bayesel.data.associations import AssociationFile, errors_from_p, names_of, parse_columns, raw_tables, text_blocks

STUDY = pd.DataFrame(
    {
        "variant": ["rs11", "007", "rs13", "rs14", "rs15", "rs16"],
        "chrom": ["1", "1", "2", "7", "X", "X"],
        "pos": [1500.0, 5e6, 320, 77, 9100, 9200],
        "effect_allele": list("ACGTAC"),
        "other_allele": list("GTACCA"),
        "beta": [0.31, -0.12, 0.02, -0.4, 0.09, 0.15],
        "se": [0.04, 0.05, 0.03, 0.06, 0.02, 0.1],
    }
)
Z = STUDY["beta"] / STUDY["se"]
P = 2 * stats.norm.sf(abs(Z))
CELLS = STUDY.set_axis(["id", "chr", "pos", "ea", "oa", "b", "se"], axis="columns").assign(
    pos=STUDY["pos"].astype(int),
    z=Z,
    p=P,
    lp=-np.log10(P),
    odds=np.exp(STUDY["beta"]),
    low=np.exp(STUDY["beta"] - 1.959964 * STUDY["se"]),
    high=np.exp(STUDY["beta"] + 1.959964 * STUDY["se"]),
    ref=np.where(Z > 0, STUDY["effect_allele"], STUDY["other_allele"]),
    alt=np.where(Z > 0, STUDY["other_allele"], STUDY["effect_allele"]),
    ea_small=STUDY["effect_allele"].str.lower(),
    oa_small=STUDY["other_allele"].str.lower(),
)
# A program, and its columns with what fills them: one of CELLS, or else a constant.
LAYOUTS = [
    ("PLINK 2", "#CHROM:chr POS:pos ID:id REF:ref ALT:alt A1:ea TEST:ADD OBS_CT:900 OR:odds LOG(OR)_SE:se P:p"),
    ("PLINK 2", "#CHROM:chr POS:pos ID:id A1:ea OMITTED:oa OBS_CT:900 BETA:b SE:se NEG_LOG10_P:lp"),
    ("PLINK 1", "CHR:chr SNP:id BP:pos A1:ea TEST:ADD NMISS:900 BETA:b STAT:z P:p"),
    ("PLINK 1", "CHR:chr SNP:id BP:pos A1:ea F_A:0.2 F_U:0.3 A2:oa CHISQ:1 P:p OR:odds"),
    ("regenie", "CHROM:chr GENPOS:pos ID:id ALLELE0:oa ALLELE1:ea TEST:ADD BETA:b SE:se LOG10P:lp EXTRA:NA"),
    ("BOLT-LMM", "SNP:id CHR:chr BP:pos GENPOS:0.1 ALLELE1:ea ALLELE0:oa BETA:b SE:se P_BOLT_LMM_INF:1 P_BOLT_LMM:p"),
    ("SAIGE", "CHR:chr POS:pos MarkerID:id Allele1:oa Allele2:ea AF_Allele2:0.2 BETA:b SE:se p.value:p p.value.NA:1"),
    ("METAL", "MarkerName:id Allele1:ea_small Allele2:oa_small Effect:b StdErr:se P-value:p Direction:+-"),
    ("fastGWA", "CHR:chr SNP:id POS:pos A1:ea A2:oa N:900 AF1:0.2 BETA:b SE:se P:p"),
    ("GEMMA", "chr:chr rs:id ps:pos allele1:ea allele0:oa af:0.2 beta:b se:se p_wald:p"),
    ("FinnGen", "#chrom:chr pos:pos ref:oa alt:ea rsids:id pval:p mlogp:lp beta:b sebeta:se"),
    (
        "GWAS-SSF",
        "chromosome:chr base_pair_location:pos effect_allele:ea other_allele:oa beta:#NA odds_ratio:odds "
        "standard_error:#NA ci_lower:low ci_upper:high p_value:p rsid:id",
    ),
    ("tensorQTL", "phenotype_id:g variant_id:id pval_nominal:p slope:b slope_se:se"),
]


def written(layout):
    return pd.DataFrame({name: CELLS.get(fill, fill) for name, fill in (item.split(":") for item in layout.split())})


def assert_is_the_study(rows, least=()):
    assert {"variant", "beta", "se", *least} <= set(rows)
    for name in set(STUDY) & set(rows):
        assert list(rows[name]) == pytest.approx(list(STUDY[name]))
    assert list(rows["log10p"]) == pytest.approx(-np.log10(P))


@pytest.fixture(params=["whole", "streamed"])
def path(request, tmp_path, monkeypatch):
    if request.param == "streamed":
        monkeypatch.setattr(raw_tables, "SMALL_BYTES", 0)
        monkeypatch.setattr(text_blocks, "BLOCK_BYTES", 200)
    return tmp_path / "results"


@pytest.mark.parametrize(("program", "layout"), LAYOUTS)
def test_each_program_is_recognised_and_read(path, program, layout):
    written(layout).to_csv(path, sep="\t", index=False)
    file = AssociationFile(path)
    assert f"{program}'s layout" in str(file)
    alleles = {"effect_allele": ":ea", "other_allele": ":oa", "pos": ":pos"}
    assert_is_the_study(file.read(), [role for role, fill in alleles.items() if fill in layout])


CONTAINERS = {
    "aligned": lambda table, path: path.write_text(table.to_string(index=False, float_format="%.12g") + " \n"),
    "gzip in two members": lambda table, path: path.write_bytes(
        gzip.compress(table[:2].to_csv(index=False).encode())
        + gzip.compress(table[2:].to_csv(index=False, header=False).encode())
    ),
    "zstd": lambda table, path: path.write_bytes(pa.compress(table.to_csv(index=False).encode(), "zstd", True)),
    "notes and CRLF": lambda table, path: path.write_text(
        "## one\n# two\n" + table.to_csv(sep=" ", index=False).strip(), newline="\r\n"
    ),
    "decimal commas": lambda table, path: table.to_csv(path, sep="\t", decimal=",", index=False),
    "UTF-16": lambda table, path: table.to_csv(path, encoding="utf-16", index=False),
    "Parquet": lambda table, path: table.to_parquet(path),
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_each_container(path, container):
    CONTAINERS[container](written(LAYOUTS[0][1]), path)
    assert_is_the_study(AssociationFile(path).read(), STUDY)


def test_gwas_vcf_whose_fields_vary_and_which_has_two_traits(path):
    lines = ["##fileformat=VCFv4.2", "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT other ours"]
    for j, row in enumerate(CELLS.itertuples()):
        fields = f"ES:SE:LP:AF 1:1 {row.b}:{row.se}" if j % 2 else f"LP:SE:ES 1:1:1 {row.lp}:{row.se}:{row.b}"
        lines.append(f"{row.chr} {row.pos} {row.id} {row.oa} {row.ea} . PASS . {fields}")
    path.write_text("\n".join(lines).replace(" ", "\t"))
    assert_is_the_study(AssociationFile(path, {"trait": "ours"}).read(), STUDY)
    with pytest.raises(bs.InputError, match="traits 'other', 'ours'"):
        AssociationFile(path)


def test_covariate_rows_and_bad_rows_are_counted_with_their_lines(path):
    table = written(LAYOUTS[4][1])
    lines = pd.concat([table, table.assign(TEST="age")]).to_csv(sep=" ", index=False).splitlines()
    lines += ["", "1 5 a A C ADD #NA #NA 9 NA", "1 6 b A C ADD 0 0 0 NA", "1 7 c A C ADD fail 1 0 NA"]
    path.write_text("\n".join(lines))
    file = AssociationFile(path)
    with pytest.warns(bs.BayeselWarning, match=r"Dropped 3 of 9 rows.*missing value \(first in line 15\).*them: 'a'"):
        rows = file.read(matters=lambda rows: rows["log10p"] > 7)
    assert_is_the_study(rows)
    assert (list(rows.index), file.tally.other_tests, file.progress) == ([2, 3, 4, 5, 6, 7], 6, 1)
    for name, message in {"b": "positive, and is not for 'b'", "c": "has 'fail' in line 17"}.items():
        with pytest.raises(bs.InputError, match=message):
            file.read(matters=lambda rows, name=name: rows["variant"] == name)


def test_a_file_that_was_cut_short(path):
    text = STUDY.to_csv(index=False)
    path.write_text(text + "rs17,X,93")
    with pytest.warns(bs.BayeselWarning, match=r"1 for too few or too many cells \(first in line 8"):
        assert_is_the_study(AssociationFile(path).read())
    path.write_bytes(gzip.compress(text.encode())[:-12])
    with pytest.raises(bs.InputError, match="cut short"):
        AssociationFile(path).read()


def test_columns_can_be_named():
    table = written("Marker:id Allele1:oa Allele2:ea Size:odds Noise:se")
    with pytest.raises(bs.InputError, match="--columns beta=NAME"):
        AssociationFile(table)
    assert AssociationFile(table, parse_columns(["ratio=size,se=Noise"])).roles.unclear_allele == "Allele1"
    assert_is_the_study(
        AssociationFile(table, {"ratio": "Size", "se": "Noise", "effect_allele": "Allele2"}).read(), STUDY.columns[3:]
    )


def test_ratios_that_are_labelled_as_effects_are_noticed():
    with pytest.raises(bs.InputError, match="holds ratios"):
        AssociationFile(written("SNP:id BETA:odds SE:se P:p")).read()
    with pytest.warns(bs.BayeselWarning, match="odds ratios"):
        AssociationFile(written("SNP:id A1:ea A2:oa BETA:odds SE:se")).read()


def test_names_come_from_ids_then_places_then_lines(path):
    path.write_text(
        "rsid,variant_id,chr,pos,ea,nea,beta,se\nrs1,a,1.0,5,A,G,1,1\n.,b,1,6,A,G,1,1\n,,2.0,5e6,A,G,1,1\n,,,,,,1,1"
    )
    assert list(names_of(AssociationFile(path).read())) == ["rs1", "b", "2:5000000:G:A", "line 5"]


def test_places_are_taken_from_ids_but_alleles_only_from_those_of_gtex():
    def read(name):
        return AssociationFile(pd.DataFrame({"id": [name], "beta": 1, "se": 1})).read().iloc[0].to_dict()

    assert read("chr2_30_A_GT_b38").items() >= {"chrom": "chr2", "pos": 30, "effect_allele": "GT"}.items()
    assert (read("2:30:A:G")["pos"], "effect_allele" in read("2:30:A:G")) == (30, False)


def test_a_t_test_keeps_its_standard_errors():
    t = np.array([7.0, -12, 30])
    table = pd.DataFrame({"beta": t, "se": 1.0, "p": 2 * stats.t.sf(abs(t), 80)})
    for given in (table, table[:1].assign(n=95)):
        assert list(errors_from_p(AssociationFile(given).read(), 5.45)) == [1] * len(given)


def test_errors_follow_the_p_value_only_where_it_says_something_else():
    table = pd.DataFrame({"beta": [0.6, 0.6, 0.54, 5], "se": 0.1, "p": [2e-9, 1e-6, 4.9e-8, 0]})
    errors = errors_from_p(AssociationFile(table).read(), stats.norm.isf(2.5e-8))
    assert errors == pytest.approx([0.1, 0.6 / stats.norm.isf(5e-7), 0.54 / stats.norm.isf(2.45e-8), 0.1])
