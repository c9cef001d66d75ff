//! The file of a trained model, which states its version and the features that it learnt from.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// Raise it when a model's layout changes, or a feature keeps its name and changes its meaning.
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Heading {
    version: u32,
    features: Vec<String>,
}

#[cfg(any(test, feature = "train"))]
pub fn encode(features: Vec<String>, model: &impl Serialize) -> postcard::Result<Vec<u8>> {
    postcard::to_stdvec(&(
        Heading {
            version: VERSION,
            features,
        },
        model,
    ))
}

/// `features` are the names of what the code measures. The error is a clause about the file.
pub fn decode<Model: DeserializeOwned>(bytes: &[u8], features: &[String]) -> Result<Model, String> {
    let damaged = |_| "it is damaged".to_string();
    let (heading, rest): (Heading, _) = postcard::take_from_bytes(bytes).map_err(damaged)?;
    if heading.version != VERSION {
        return Err(format!(
            "it is of version {}, and not {VERSION}",
            heading.version
        ));
    }
    let differs = |&place: &usize| heading.features.get(place) != features.get(place);
    if let Some(place) = (0..features.len().max(heading.features.len())).find(differs) {
        let [learnt, measured] = [&heading.features[..], features]
            .map(|names| names.get(place).map_or("nothing", String::as_str));
        return Err(format!(
            "it learnt from {learnt} where {measured} is measured"
        ));
    }
    postcard::from_bytes(rest).map_err(damaged)
}

/// Declares a struct of features, so that each value is made under the name that a model file has for it.
macro_rules! named_features {
    ($(#[$comment:meta])* pub struct $name:ident { $($feature:ident),+ $(,)? }) => {
        $(#[$comment])*
        #[derive(Clone, Copy, Debug)]
        pub struct $name {
            $(pub $feature: f32),+
        }

        impl $name {
            pub const COUNT: usize = [$(stringify!($feature)),+].len();

            pub fn names(group: &str) -> [String; Self::COUNT] {
                [$(format!("{group}.{}", stringify!($feature))),+]
            }

            pub const fn values(self) -> [f32; Self::COUNT] {
                [$(self.$feature),+]
            }
        }
    };
}
pub(super) use named_features;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_model_loads_only_with_its_own_version_and_features() {
        let names = |names: &[&str]| Vec::from_iter(names.iter().map(|name| name.to_string()));
        let mut bytes = encode(names(&["a", "b"]), &1.5_f32).unwrap();
        let load = |bytes: &[u8], features: &[&str]| decode::<f32>(bytes, &names(features));
        assert_eq!(load(&bytes, &["a", "b"]), Ok(1.5));
        assert_eq!(
            load(&bytes, &["b", "a"]),
            Err("it learnt from a where b is measured".into())
        );
        assert_eq!(
            load(&bytes, &["a", "b", "c"]),
            Err("it learnt from nothing where c is measured".into())
        );
        assert_eq!(
            load(&bytes[..bytes.len() - 1], &["a", "b"]),
            Err("it is damaged".into())
        );
        bytes[0] = 9;
        assert!(load(&bytes, &["a", "b"]).unwrap_err().contains("version 9"));
    }
}
