//! One self-contained page: a template, the style, the scripts and their data.

use base64::Engine;
use minijinja::Environment;
use minijinja::value::Serde;
use serde_json::Value;

use crate::error::{Error, Result};

const HEAD: &str =
    concat!(include_str!("assets/head.html"), "<style>\n", include_str!("assets/style.css"), "</style>\n");
const SHARED_SCRIPTS: &str = concat!(
    "'use strict';\n",
    include_str!("assets/page.js"),
    include_str!("assets/renderer.js"),
    include_str!("assets/viewer.js"),
    include_str!("assets/chart.js"),
);

/// `content` fills `body`, escaped; `data` is for `script`. The page's viewer goes where `body` has `{{ viewer }}`.
pub(super) fn render(body: &str, content: &Value, script: &str, data: &Value) -> Result<String> {
    let body = body.replace("{{ viewer }}", include_str!("assets/viewer.html"));
    // The name's extension is what turns escaping on.
    let html = (Environment::new().render_named_str("page.html", &body, Serde(content)))
        .map_err(|error| Error::internal(format!("the report could not be filled in ({error})")))?;
    // With no "<" in it, no name can end the element.
    let data = data.to_string().replace('<', "\\u003c");
    Ok(format!(
        "{HEAD}{html}\n<footer>Fascicle {}. Research software, not a certified medical device.</footer>\n\
         <script id=\"data\" type=\"application/json\">{data}</script>\n<script>\n{SHARED_SCRIPTS}{script}</script>\n\
         </body>\n</html>\n",
        env!("CARGO_PKG_VERSION")
    ))
}

pub(super) fn base64(bytes: &[u8]) -> String {
    base64::engine::general_purpose::STANDARD.encode(bytes)
}

/// As the scripts' `floats` reads them.
pub(super) fn floats(values: impl Iterator<Item = f64>) -> String {
    base64(&values.flat_map(|value| (value as f32).to_le_bytes()).collect::<Vec<_>>())
}

/// With commas between thousands.
pub(super) fn grouped(count: usize) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}

pub(super) fn css_colour([red, green, blue]: [u8; 3]) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}
