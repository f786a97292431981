//! The reference page.

use super::Property;

const INTRODUCTION: &str = "\
# Properties

<!-- Generated from kinetica-loader/src/property/keys.rs. To regenerate:
     UPDATE_DOCS=1 cargo test --workspace --test loader reference -->

Set a property in a [job file](loading.md#job-files), or with `--KEY VALUE` or `--KEY=VALUE` on the command line.
The same keys are the `OPTIONS` of an external table in DataFusion, and the options of Python and Spark.
Keys and fixed words match in any letter case. `COLUMNS` and `WORDS` are lists with commas; backticks quote an item
that holds one. A `DURATION` has its unit, as in `100ms` or `5min`. Column names match exactly, or else ignoring case.
A key that does not serve the work at hand, such as `egress.limit` in a load, is noted as unused. Work does not start
with one that is refused.
";

impl Property {
    /// The reference page of all properties, in Markdown. It only keeps our manual up to date.
    #[doc(hidden)]
    pub fn reference_page() -> String {
        let mut page = INTRODUCTION.to_owned();
        for (heading, properties) in Self::groups() {
            page += &format!("\n## {heading}\n\n");
            page += "| Key | Value | Default | Meaning | Aliases |\n|---|---|---|---|---|\n";
            page.extend(properties.iter().map(|property| property.row()));
        }
        page
    }

    fn row(&self) -> String {
        let code = |text: &str| format!("`{text}`");
        let values: Vec<String> = self.value_name().split('|').map(code).collect();
        let aliases: Vec<String> = self.aliases().iter().map(|alias| code(alias)).collect();
        format!(
            "| `{}` | {} | {} | {} | {} |\n",
            self.usage(),
            values.join(", "),
            self.default.map(code).unwrap_or_default(),
            self.help().replace('|', "\\|"),
            aliases.join(", ")
        )
    }
}
