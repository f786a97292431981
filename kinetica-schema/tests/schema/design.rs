//! Making a table from an input and the user's wishes.

use arrow_schema::{DataType as D, Field, Schema};
use kinetica_schema::{ColumnType as T, Sizes, TableDesign};

use crate::support::{assert_refused, declared, field, list, schema, table, ty};

fn design() -> TableDesign {
    TableDesign::default()
}

fn input() -> Schema {
    schema([
        ("id", D::Int64),
        ("city", D::Utf8),
        ("fare", D::Float64),
        ("day", D::Date32),
    ])
}

fn text_sizes(column: &str, bytes: usize) -> Sizes {
    let mut sizes = Sizes::default();
    sizes.observe_text(column, bytes);
    sizes
}

#[test]
fn columns_are_nullable_whatever_the_input_says() {
    let input = Schema::new(vec![Field::new("id", D::Int32, false)]);
    assert_eq!(design().apply(&input), Ok(table(&["id int"])));
}

#[test]
fn wishes_find_their_columns_ignoring_case() {
    let design = design()
        .primary_key(["ID", "city"])
        .shard_key(["City"])
        .not_null(["FARE"])
        .property("Text_Search", ["city"])
        .column_type("fare", T::Float)
        .column_type("fare", ty("decimal(8,2)"));
    let expected = [
        "id long primary_key",
        "city string primary_key shard_key text_search",
        "fare decimal(8,2) not_null",
        "day date",
    ];
    assert_eq!(design.apply(&input()), Ok(table(&expected)));
}

#[test]
fn a_wish_needs_exactly_one_column() {
    assert_refused(
        design().index(["town"]).apply(&input()),
        r#"column "town": no such column; there are ["id","#,
    );
    let twins = schema([("ab", D::Int32), ("AB", D::Int32)]);
    assert_refused(
        design().not_null(["Ab"]).apply(&twins),
        "differ from it only in case",
    );
    assert_eq!(
        design().not_null(["AB"]).apply(&twins),
        Ok(table(&["ab int", "AB int not_null"]))
    );
}

#[test]
fn all_columns_can_be_not_null_and_dictionary_encoded_where_they_can_be() {
    let design = design().all_not_null(true).all_dict(true);
    let expected = [
        "id long not_null dict",
        "city char4 not_null dict",
        "fare double not_null",
        "day date not_null dict",
    ];
    assert_eq!(
        design
            .clone()
            .sized_for(text_sizes("city", 4))
            .apply(&input()),
        Ok(table(&expected))
    );
    assert!(!design.apply(&input()).unwrap().columns()[1].has_property("dict"));
}

#[test]
fn a_property_must_suit_its_column() {
    for (design, reason) in [
        (
            design().property("dict", ["fare"]),
            "column \"fare\": \"dict\" needs a charN, signed integer or date column, and this is double",
        ),
        (design().property("dict", ["city"]), "and this is string"),
        (
            design().property("text_search", ["id"]),
            "column \"id\": \"text_search\" does not apply",
        ),
        (
            design().property("fast", ["id"]),
            "is not a column property",
        ),
        (
            design().column_type("city", T::Wkt).primary_key(["city"]),
            "cannot be part of a key",
        ),
        (
            design().primary_key(["id"]).shard_key(["day"]),
            "within the primary key",
        ),
        (design().replicated(true).shard_key(["id"]), "replicated"),
    ] {
        assert_refused(design.apply(&input()), reason);
    }
}

#[test]
fn keys_that_came_as_metadata_stay_unless_the_design_replaces_them() {
    let read = table(&["a int primary_key shard_key", "b double dict"]);
    let input = read.to_arrow();
    assert_eq!(design().apply(&input), Ok(read));
    assert_eq!(
        design().property("PRIMARY_KEY", ["b"]).apply(&input),
        Ok(table(&["a int not_null", "b double dict primary_key"]))
    );
    assert_eq!(
        design().replicated(true).apply(&input),
        Ok(table(&["a int primary_key", "b double dict"]))
    );
}

#[test]
fn sizes_leave_declared_types_and_printed_values_alone() {
    let input = Schema::new(vec![
        declared(field("c", D::Utf8), "string"),
        field("tags", list(D::Utf8)),
    ]);
    assert_eq!(
        design().sized_for(text_sizes("c", 2)).apply(&input),
        Ok(table(&["c string", "tags string"]))
    );
}

#[test]
fn an_inferred_type_yields_to_a_chosen_one_and_is_still_sized() {
    let input = schema([("c", D::Utf8)]);
    let mut sizes = text_sizes("c", 3);
    sizes.observe_integers("c", 0, 300);
    let sized = || design().sized_for(sizes.clone());
    for (design, expected) in [
        (sized().inferred_type("c", T::Int), T::Int),
        (
            sized().inferred_type("c", T::Int).size_integers(true),
            T::Int16,
        ),
        (
            sized().inferred_type("c", T::Double).size_integers(true),
            T::Double,
        ),
        (
            sized().inferred_type("c", T::Boolean).size_integers(true),
            T::Boolean,
        ),
        (
            sized().inferred_type("c", T::String).size_integers(true),
            T::Char(3),
        ),
        (design().inferred_type("c", T::String), T::String),
        (
            sized()
                .column_type("c", T::Long)
                .inferred_type("c", T::Int)
                .size_integers(true),
            T::Long,
        ),
        (sized().column_type("c", T::String), T::String),
    ] {
        assert_eq!(
            design.apply(&input).unwrap().columns()[0].column_type(),
            expected,
            "{design:?}"
        );
    }
    let address = Schema::new(vec![declared(field("c", D::Utf8), "ipv4")]);
    assert_eq!(
        sized().inferred_type("c", T::String).apply(&address),
        Ok(table(&["c ipv4"]))
    );
}

#[test]
fn an_inferred_type_that_an_old_server_lacks_stays_text() {
    let (input, old) = (
        schema([("c", D::Utf8)]),
        design().for_server("6.2".parse().unwrap()),
    );
    let wide = ty("decimal(25,0)");
    assert_eq!(
        old.clone().inferred_type("c", T::Boolean).apply(&input),
        Ok(table(&["c int8"]))
    );
    assert_eq!(
        old.clone().inferred_type("c", wide).apply(&input),
        Ok(table(&["c string"]))
    );
    assert_eq!(
        old.clone()
            .inferred_type("c", wide)
            .sized_for(text_sizes("c", 25))
            .apply(&input),
        Ok(table(&["c char25"]))
    );
    assert_refused(
        old.column_type("c", wide).apply(&input),
        "server 6.2.0.0 has no type",
    );
}

#[test]
fn the_statement_has_the_designs_replication_and_indexes() {
    let design = design().replicated(true).index(["B", "a", "b"]);
    let columns = design
        .apply(&schema([("a", D::Int32), ("b", D::Int32), ("c", D::Int32)]))
        .unwrap();
    assert_eq!(design.indexes(&columns), ["a", "b"]);
    let sql = design.create_table_sql(&columns, &"t".parse().unwrap());
    assert!(
        sql.starts_with("CREATE REPLICATED TABLE")
            && sql.ends_with("\n)\nINDEX (\"a\")\nINDEX (\"b\")"),
        "{sql}"
    );
}

#[test]
fn a_design_says_what_another_table_lacks() {
    let existing = table(&["id long primary_key", "city char8", "fare double"]);
    let met = design()
        .primary_key(["ID"])
        .shard_key(["id"])
        .column_type("city", T::Char(6))
        .inferred_type("other", T::Int);
    assert_eq!(met.unmet_by(&existing, false), [""; 0]);
    let unmet = design()
        .replicated(true)
        .primary_key(["id", "city"])
        .column_type("fare", T::Float)
        .not_null(["fare", "tip"])
        .property("dict", ["city"]);
    assert_eq!(
        unmet.unmet_by(&existing, false),
        [
            r#"column "tip": no such column; there are ["id", "city", "fare"]"#,
            "it is not replicated",
            r#"its primary key is ["id"], not ["id", "city"]"#,
            r#"column "city" lacks "dict""#,
            r#"column "fare" is double, not float"#,
            r#"column "fare" is nullable"#,
        ]
    );
}
