//! Statements, and each construct that is pushed down against its local result.

use std::sync::Arc;

use datafusion::physical_plan::{collect, displayable};
use kinetica_datafusion::Kinetica;
use kinetica_datafusion::constructs::{ALL, Construct, SETUP};
use kinetica_loader::{Purpose, Settings};

use crate::lab::{Key, Lab};
use crate::rows::{Row, rows_of, same_rows_in_order};
use crate::verdict::{Check, Result, Verdict, check, equal, held, needs, not_tried, wrong};

pub(super) fn checks(lab: &Lab) -> Vec<Check<'_>> {
    let mut checks = vec![check("sql/statements", statements(lab))];
    for construct in ALL {
        let name = construct
            .name()
            .to_lowercase()
            .replace(',', "")
            .replace(' ', "-");
        checks.push(check(format!("sql/{name}"), agrees(lab, *construct)));
    }
    checks
}

/// Parameters arrive as they are, and the replies to writes can be read.
async fn statements(lab: &Lab) -> Verdict {
    const AWKWARD: &str = "'\\\"";
    needs(lab.version().has_sql_parameters(), "7.1")?;
    let table = lab.pairs_table(Key::None).await?;
    let insert = lab.sql(format!(
        "INSERT INTO {} VALUES (1, $1), (2, 'b')",
        table.quoted()
    ));
    equal(
        "rows inserted",
        insert.bind(AWKWARD).run(&lab.client).await?.rows_affected(),
        2,
    )?;
    let delete = lab.sql(format!("DELETE FROM {} WHERE id = 2", table.quoted()));
    equal(
        "rows deleted",
        delete.run(&lab.client).await?.rows_affected(),
        1,
    )?;
    lab.expect(&table, &[(1, AWKWARD)]).await?;
    held()
}

async fn make_tables(lab: &Lab) -> Result<()> {
    if lab.learnt.sql_tables_made.get().is_some() {
        return Ok(());
    }
    if lab.learnt.sql_tables_begun.set(()).is_err() {
        return not_tried("an earlier check failed to make the tables");
    }
    for statement in SETUP {
        lab.sql(*statement).run(&lab.client).await?;
    }
    let _ = lab.learnt.sql_tables_made.set(());
    Ok(())
}

/// The rows and the plan.
async fn run(kinetica: Kinetica, construct: Construct) -> Result<(Vec<Row>, String)> {
    let session = kinetica.session();
    let frame = kinetica_datafusion::sql(&session, construct.query()).await?;
    let plan = frame.create_physical_plan().await?;
    let mut rows = rows_of(&collect(Arc::clone(&plan), session.task_ctx()).await?)?;
    if !construct.is_ordered() {
        rows.sort();
    }
    let shown = displayable(plan.as_ref()).indent(false).to_string();
    Ok((rows, shown))
}

async fn agrees(lab: &Lab, construct: Construct) -> Verdict {
    needs(lab.version().has_schemas(), "7.1")?;
    make_tables(lab).await?;
    let mut settings = Settings::default();
    settings.set("database.schema", lab.scratch.name());
    let kinetica = Kinetica::new(
        lab.client.clone(),
        settings.options(&[Purpose::Read], |_| {})?,
    );
    let (local, _) = run(kinetica.clone().pushdown(false), construct).await?;
    if local.is_empty() {
        return wrong("the tables lack the rows that were put in them");
    }
    let (pushed, plan) = run(kinetica.pushdown(true), construct).await?;
    same_rows_in_order(&pushed, &local)?;
    match plan.contains(construct.sent()) {
        true => held(),
        false => not_tried("it is not pushed in this form to the server's version"),
    }
}
