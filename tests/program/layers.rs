//! Holds the modules to the order that the page on the architecture gives them.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use syn::visit::{self, Visit};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// From the crate's root, such as `["analysis", "alarms", "table"]`.
type ModulePath = Vec<String>;

/// Collects every path by which one module names something else of the crate.
struct Imports {
    module: ModulePath,
    found: Vec<ModulePath>,
}

impl Imports {
    fn add(&mut self, written: &[String]) {
        let mut path = match written[0].as_str() {
            "crate" => Vec::new(),
            "self" | "super" => self.module.clone(),
            _ => return,
        };
        for segment in written {
            match segment.as_str() {
                "crate" | "self" => {}
                "super" => drop(path.pop()),
                _ => path.push(segment.clone()),
            }
        }
        self.found.push(path);
    }

    fn add_tree(&mut self, before: &[String], tree: &syn::UseTree) {
        let with = |name: &syn::Ident| [before, &[name.to_string()]].concat();
        match tree {
            syn::UseTree::Path(path) => self.add_tree(&with(&path.ident), &path.tree),
            syn::UseTree::Name(name) => self.add(&with(&name.ident)),
            syn::UseTree::Rename(rename) => self.add(&with(&rename.ident)),
            syn::UseTree::Glob(_) => self.add(before),
            syn::UseTree::Group(group) => {
                for tree in &group.items {
                    self.add_tree(before, tree);
                }
            }
        }
    }
}

impl Visit<'_> for Imports {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.add_tree(&[], &item.tree);
    }

    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        if item.ident != "tests" {
            self.module.push(item.ident.to_string());
            visit::visit_item_mod(self, item);
            self.module.pop();
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        let segments = path.segments.iter();
        self.add(&Vec::from_iter(
            segments.map(|segment| segment.ident.to_string()),
        ));
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        let tokens = call.tokens.to_string().replace(" :: ", "::");
        let words =
            tokens.split(|letter: char| !letter.is_alphanumeric() && !"_:".contains(letter));
        for word in words.filter(|word| word.contains("::")) {
            self.add(&split_path(word));
        }
    }

    /// `pub(super)` names a module, and imports nothing.
    fn visit_vis_restricted(&mut self, _: &syn::VisRestricted) {}
}

fn split_path(text: &str) -> ModulePath {
    text.split("::").map(String::from).collect()
}

fn imports_of(module: &ModulePath, code: &str) -> Vec<ModulePath> {
    let mut imports = Imports {
        module: module.clone(),
        found: Vec::new(),
    };
    imports.visit_file(&syn::parse_file(code).unwrap());
    imports.found
}

/// The code of every module in a folder and below it, without the tests.
fn modules_in(folder: &Path, parent: &ModulePath) -> BTreeMap<ModulePath, String> {
    let mut modules = BTreeMap::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let module = match name {
            "lib" | "main" => continue,
            _ if name.contains("test") => continue,
            "mod" => parent.clone(),
            _ => [parent.as_slice(), &[name.to_string()]].concat(),
        };
        if path.is_dir() {
            modules.extend(modules_in(&path, &module));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            modules.insert(module, fs::read_to_string(path).unwrap());
        }
    }
    modules
}

fn modules() -> BTreeMap<ModulePath, String> {
    modules_in(&Path::new(ROOT).join("src"), &Vec::new())
}

/// The names in the first column of the table under a heading.
fn listed_under(heading: &str) -> Vec<String> {
    let page = fs::read_to_string(format!("{ROOT}/docs/architecture.md")).unwrap();
    let after = page.split(heading).nth(1).unwrap();
    let section = after.split("\n#").next().unwrap();
    let rows = section.lines().filter(|line| line.starts_with("| `"));
    let first_cells = rows.map(|line| line.split('|').nth(1).unwrap());
    first_cells
        .flat_map(|cell| cell.split('`').skip(1).step_by(2))
        .map(String::from)
        .collect()
}

/// Every part of `parent` must be in the order, and name only itself and the parts before it.
fn assert_order(parent: &[String], order: &[String]) {
    let part_of = |path: &ModulePath| path.strip_prefix(parent)?.first().cloned();
    let place = |part: &String| order.iter().position(|own| own == part);
    let mut parts = BTreeSet::new();
    for (module, code) in modules() {
        let Some(part) = part_of(&module) else {
            continue;
        };
        for import in imports_of(&module, &code) {
            let Some(imported) = part_of(&import) else {
                continue;
            };
            // What the parent passes on has no place, and could come from any part.
            let is_allowed = place(&imported).is_some() && place(&imported) <= place(&part);
            assert!(
                is_allowed,
                "{} imports {}",
                module.join("::"),
                import.join("::")
            );
        }
        parts.insert(part);
    }
    assert_eq!(parts, BTreeSet::from_iter(order.iter().cloned()));
}

#[test]
fn an_import_is_seen_however_it_is_written() {
    let code = "
        use crate::{ui, report::{csv::Row, html as page}};
        use super::super::cli::*;
        pub(super) fn draw() -> Vec<crate::station::Ward> { vec![crate::monitor::start()] }
        mod tests { use crate::train; }";
    let wanted = [
        "ui",
        "report::csv::Row",
        "report::html",
        "cli",
        "station::Ward",
        "monitor::start",
    ];
    assert_eq!(
        imports_of(&split_path("signal::log"), code),
        wanted.map(split_path)
    );
}

#[test]
fn each_module_imports_only_from_those_above_it() {
    assert_order(&[], &listed_under("## Modules"));
}

#[test]
fn each_floor_of_the_analysis_imports_only_from_those_before_it() {
    assert_order(
        &split_path("analysis"),
        &listed_under("## The floors of `analysis`"),
    );
}

#[test]
fn no_files_or_folders_of_the_analysis_import_each_other_in_a_circle() {
    let folder = Path::new(ROOT).join("src/analysis");
    let modules = modules_in(&folder, &split_path("analysis"));
    let mut edges = BTreeSet::new();
    for (module, code) in &modules {
        for import in imports_of(module, code) {
            let shared = module
                .iter()
                .zip(&import)
                .take_while(|(own, other)| own == other)
                .count();
            if let (Some(from), Some(to)) = (module.get(..=shared), import.get(..=shared))
                && modules.contains_key(to)
            {
                edges.insert((from.join("::"), to.join("::")));
            }
        }
    }
    // Only circles are left once every edge with a loose end is gone.
    loop {
        let before = edges.clone();
        edges.retain(|(from, to)| {
            before.iter().any(|edge| edge.0 == *to) && before.iter().any(|edge| edge.1 == *from)
        });
        if edges == before {
            break;
        }
    }
    assert!(edges.is_empty(), "{edges:#?}");
}

#[test]
fn the_alarm_machine_names_no_cause() {
    let folder = Path::new(ROOT).join("src/analysis/alarms/machine");
    for (module, code) in modules_in(&folder, &Vec::new()) {
        assert!(!code.contains("Cause::"), "{module:?} names a cause");
    }
}
