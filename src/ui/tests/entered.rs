//! Numbers that are typed in.

use super::*;

#[test]
fn an_entry_is_marked_on_the_monitor_in_the_trends_and_in_the_table() {
    let mut bedside = Bedside::new(LOOK, 120, 40);
    bedside.bed = DemoBed::in_ward(Scenario::Healthy, 1);
    let refused = bedside.run_to(30.0, true).press("be80/120\n").text();
    assert!(
        refused.contains("Not entered: systolic must be higher"),
        "{refused}"
    );
    bedside.press("\x1bbe124/82\t37,4\n").run_to(70.0, true);
    for (key, wanted) in [
        (
            "1",
            &[
                "Entered BP mmHg",
                "Entered temp",
                "Entered by hand: 124/82 mmHg, 37.4 degC",
            ][..],
        ),
        ("2", &["124e", "82e", "37.4e", "e: entered"]),
        ("0", &["124/82e", "37.4e", "e: entered by hand"]),
        ("8", &["Entered by hand", "124/82 mmHg, 37.4 degC"]),
    ] {
        let text = bedside.press(key).text();
        assert!(wanted.iter().all(|words| text.contains(words)), "{text}");
    }
}
