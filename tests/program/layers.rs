//! Holds the modules to the order that the page on the architecture gives them.

use std::fs;
use std::path::Path;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// The code of a module and all below it, without its tests.
fn code_of(path: &Path) -> String {
    if path.file_name().unwrap().to_string_lossy().contains("test") {
        return String::new();
    }
    if let Ok(entries) = fs::read_dir(path) {
        return entries
            .map(|entry| code_of(&entry.unwrap().path()))
            .collect();
    }
    let text = fs::read_to_string(path.with_extension("rs")).unwrap_or_default();
    text.split("#[cfg(test)]\nmod tests {")
        .next()
        .unwrap()
        .into()
}

#[test]
fn each_module_imports_only_from_those_above_it() {
    let page = fs::read_to_string(format!("{ROOT}/docs/architecture.md")).unwrap();
    let table = page
        .split("## Modules")
        .nth(1)
        .unwrap()
        .split("\n## ")
        .next()
        .unwrap();
    let first_cells = table
        .lines()
        .filter(|line| line.starts_with("| `"))
        .map(|line| line.split('|').nth(1).unwrap());
    let modules: Vec<&str> = first_cells
        .flat_map(|cell| cell.split('`').skip(1).step_by(2))
        .collect();
    for (place, module) in modules.iter().enumerate() {
        let code = code_of(&Path::new(ROOT).join("src").join(module));
        assert!(!code.is_empty(), "there is no {module}");
        for lower in &modules[place + 1..] {
            assert!(
                !code.contains(&format!("crate::{lower}::")),
                "{module} imports {lower}"
            );
        }
    }
    for entry in fs::read_dir(format!("{ROOT}/src")).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        assert!(
            modules.contains(&name) || ["lib", "main"].contains(&name),
            "{name} is not on the page"
        );
    }
}

#[test]
fn oxygen_does_not_import_breathing() {
    assert!(!code_of(&Path::new(ROOT).join("src/analysis/oxygen")).contains("breathing::"));
}
