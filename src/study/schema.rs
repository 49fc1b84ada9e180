//! The JSON Schema of study files, for editors.

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde_json::{Map, Value, json};

use super::file::{LISTS, SELECTORS, StudyFile, default_name};
use super::{Catalog, Registry};

/// The schema of a type, in one piece and in the draft that editors know best.
pub(super) fn of<T: JsonSchema>() -> Value {
    let settings = SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true);
    settings.into_generator().into_root_schema_for::<T>().to_value()
}

impl Registry {
    /// The JSON Schema of a study file that names these stages.
    pub fn schema(&self) -> Value {
        let mut study = of::<StudyFile>();
        study["title"] = "A gridrisk study".into();
        for key in ["outages", "supply"] {
            let long = study["properties"][key].take();
            let description = long["description"].clone();
            study["properties"][key] =
                json!({"description": description, "anyOf": [{"type": "string"}, long]});
        }
        study["properties"]["stages"]["properties"] = Value::from_iter([
            stage(&self.sampling),
            stage(&self.dispatch),
            stage(&self.power_flow),
            stage(&self.stability),
            stage(&self.remedial),
            stage(&self.indexing),
        ]);
        study["properties"]["stages"].as_object_mut().map(|stages| stages.shift_remove("required"));
        study["required"] = json!(["version", "network"]);
        study
    }
}

/// A stage is a bare name, or keys whose selector decides which others there may be.
fn stage<T: ?Sized>(catalog: &Catalog<T>) -> (&'static str, Value) {
    let (key, named, selected) = (catalog.stage(), catalog.named_schemas(), catalog.selector_schemas());
    let name = |(name, options): &(String, Value)| json!({"const": name, "description": options["description"].as_str().unwrap_or("Skips this stage.")});
    let names = json!({"anyOf": named.iter().map(name).collect::<Vec<_>>()});
    let has = |selector: &str| json!({"required": [selector]});
    let mut rules = Vec::new();
    for (name, options) in &named {
        let mut chosen = json!({"required": ["use"], "properties": {"use": {"const": name}}});
        if default_name(key) == **name {
            chosen = json!({"anyOf": [chosen, {"not": {"anyOf": SELECTORS.map(has)}}]});
        }
        let selector = json!({"properties": {"use": true}});
        rules.push(json!({"if": chosen, "then": only_keys_of(&[&selector, options])}));
    }
    let mut properties = json!({"use": names});
    for selector in &SELECTORS[1..] {
        let parts = selected.iter().find(|(key, _)| key == selector).map(|(_, parts)| parts);
        let allowed = parts.map_or(false.into(), |[shared, own]| only_keys_of(&[shared, own]));
        rules.push(json!({"if": has(selector), "then": allowed}));
        if let Some([shared, _]) = parts {
            properties[selector] = shared["properties"][selector].clone();
        }
    }
    let keys = json!({"type": "object", "properties": properties, "allOf": rules});
    let one = json!({"if": {"type": "string"}, "then": names, "else": keys});
    match LISTS.contains(&key) {
        true => (key, json!({"if": {"type": "array"}, "then": {"items": one}, "else": one})),
        false => (key, one),
    }
}

fn only_keys_of(parts: &[&Value]) -> Value {
    let properties: Map<_, _> =
        parts.iter().filter_map(|part| part["properties"].as_object()).flat_map(Map::clone).collect();
    let required: Vec<_> = parts.iter().filter_map(|part| part["required"].as_array()).flatten().collect();
    json!({"properties": properties, "required": required, "additionalProperties": false})
}
