//! Measures a script's values.
//!
//! Rhai's own limits miss the keys of maps, the arguments of `curry`, how deep a value goes, and whatever is built by
//! assignment, as in `map[key] = text`.

use rhai::{Dynamic, FnPtr};

/// The most bytes in one value, such as the whole state.
pub const MOST_BYTES: usize = 64 * 1024 * 1024;
/// The most entries of lists in one value, and the most entries of maps.
pub const MOST_ENTRIES: usize = 1_000_000;
/// Rhai copies, compares and frees a value by recursion, so a deeper one could overflow the stack.
const MOST_DEPTH: usize = 128;

/// What one entry takes, beside its key and its value's own content.
pub const LIST_ENTRY: usize = size_of::<Dynamic>();
const MAP_ENTRY: usize = 64;
/// A map is a B-tree, so even one entry takes a whole node.
const MAP_NODE: usize = 480;

/// The bytes that a value would take if none of its text were shared, or the limit that it is past.
pub fn of(value: &Dynamic) -> Result<usize, String> {
    let mut bytes = 0;
    add(value, 0, &mut bytes)?;
    Ok(bytes)
}

/// An error if a value of so many bytes would be past the limit.
pub fn check(bytes: usize) -> Result<usize, String> {
    match bytes {
        ..=MOST_BYTES => Ok(bytes),
        _ => Err(format!("a value is too large: over the limit of {} MiB", MOST_BYTES >> 20)),
    }
}

fn add(value: &Dynamic, depth: usize, bytes: &mut usize) -> Result<(), String> {
    if depth > MOST_DEPTH {
        return Err(format!("a value is nested too deeply: over the limit of {MOST_DEPTH} levels"));
    }

    if let Ok(text) = value.as_immutable_string_ref() {
        *bytes += text.len();
    } else if let Ok(map) = value.as_map_ref() {
        *bytes += if map.is_empty() { MAP_ENTRY } else { MAP_NODE.max(MAP_ENTRY * map.len()) };
        for (key, entry) in map.iter() {
            *bytes += key.len();
            add(entry, depth + 1, bytes)?;
        }
    } else if let Ok(list) = value.as_array_ref() {
        *bytes += LIST_ENTRY * list.len();
        list.iter().try_for_each(|entry| add(entry, depth + 1, bytes))?;
    } else if let Ok(blob) = value.as_blob_ref() {
        *bytes += blob.len();
    } else if let Some(function) = value.read_lock::<FnPtr>() {
        *bytes += size_of::<FnPtr>() + function.fn_name().len() + LIST_ENTRY * function.curry().len();
        function.iter_curry().try_for_each(|argument| add(argument, depth + 1, bytes))?;
    } else if value.is_variant() && value.type_name().ends_with("CharsStream") {
        // What `chars` gives does not tell its length, so it counts as the longest that there can be.
        *bytes += MOST_ENTRIES * size_of::<char>();
    }
    check(*bytes).map(drop)
}
