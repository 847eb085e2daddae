//! What a run found out about its own reliability, in the report's words.

use crate::bundle::Quality;
use crate::report::{Check, Verdict};

pub(super) fn template_fit(quality: &Quality) -> Check {
    let figure = format!("Streamlines follow {:.0}% of the template closely.", 100.0 * quality.fit);
    if quality.trusted() {
        return Check { verdict: Verdict::Good, words: figure };
    }
    let words = format!(
        "The fit of the template cannot be trusted. {figure} Check that the template suits this subject, that the \
         gradient table is not flipped, and that the whole brain was tracked."
    );
    Check { verdict: Verdict::Bad, words }
}
