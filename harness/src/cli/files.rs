//! The files that a command writes: checked before anything is sent, and never left half written.

use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

use crate::spec::{Error, Source};

/// What a command does with a path.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Use {
    Reads,
    Writes,
    /// It writes files of its own naming in this folder.
    Fills,
}

/// A path, with the argument that names it.
pub struct Claim {
    pub path: PathBuf,
    pub by: String,
    pub usage: Use,
}

impl Claim {
    pub fn new(path: &Path, by: impl Into<String>, usage: Use) -> Self {
        Self { path: path.to_owned(), by: by.into(), usage }
    }

    /// Finds out whether it can be written, and leaves nothing behind.
    pub fn check(&self) -> Result<(), Error> {
        let failed = |cause: &dyn std::fmt::Display| {
            Error::in_file(self.path.display(), format!("{} cannot write there: {cause}", self.by))
        };
        let whole = resolved(&self.path);
        let existing = whole.ancestors().find(|path| path.exists()).unwrap_or(&whole);
        let is_folder = whole.is_dir() || self.path.to_string_lossy().ends_with(std::path::is_separator);
        let tried = match self.usage {
            Use::Reads => Ok(()),
            Use::Writes if is_stream(&self.path) => Ok(()),
            Use::Writes if is_folder => return Err(failed(&"it is a folder")),
            Use::Writes if existing == whole => std::fs::File::options().append(true).open(existing).map(drop),
            _ if !existing.is_dir() => return Err(failed(&format!("{} is a file, not a folder", existing.display()))),
            _ => tempfile::tempfile_in(existing).map(drop),
        };
        tried.map_err(|cause| failed(&cause))
    }
}

/// Each path can be written, and none serves two purposes. Folders may be shared, as their files' names differ.
pub fn check_claims(claims: &[Claim]) -> Result<(), Error> {
    let claims: Vec<_> = claims.iter().filter(|it| !is_stream(&it.path)).map(|it| (it, resolved(&it.path))).collect();
    for (index, (claim, path)) in claims.iter().enumerate().filter(|(_, (claim, _))| claim.usage == Use::Writes) {
        let mut others = claims.iter().enumerate().filter(|(other, _)| *other != index).map(|(_, other)| other);
        if let Some((other, _)) = others.find(|(_, own)| own.starts_with(path)) {
            let cause = format!("{} would write over what {} names; give each a path of its own", claim.by, other.by);
            return Err(Error::in_file(claim.path.display(), cause));
        }
    }
    claims.iter().try_for_each(|(claim, _)| claim.check())
}

/// A device or a pipe, or a name for one of this process's own streams, even if a file is behind that.
fn is_stream(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self"].iter().any(|own| path.starts_with(own))
        || path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir())
}

/// The same path however it is written, through any links, whether or not it exists yet.
fn resolved(path: &Path) -> PathBuf {
    let mut whole = PathBuf::new();
    for part in std::path::absolute(path).unwrap_or_else(|_| path.to_owned()).components() {
        if part == Component::ParentDir {
            whole.pop();
        } else {
            whole.push(part);
        }
        whole = whole.canonicalize().unwrap_or(whole);
    }
    whole
}

/// Writes a temporary file and renames it, so that a reader or a crash finds the old text or the new, whole.
pub fn write_file(path: &Path, text: &str) -> Result<(), Error> {
    replace(path, text).map_err(|cause| Error::in_file(path.display(), cause))
}

fn replace(path: &Path, text: &str) -> io::Result<()> {
    if is_stream(path) {
        return std::fs::File::options().append(true).open(path)?.write_all(text.as_bytes());
    }
    let path = resolved(path);
    let folder = path.parent().unwrap_or(&path);
    std::fs::create_dir_all(folder)?;

    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let renamed = builder.prefix(".wireproof-").tempfile_in(folder).and_then(|mut file| {
        file.write_all(text.as_bytes())?;
        if let Ok(old) = path.metadata() {
            file.as_file().set_permissions(old.permissions())?;
        }
        file.as_file().sync_all()?;
        file.persist(&path).map(drop).map_err(|failure| failure.error)
    });

    // A file that is mounted into a container, or whose folder is not ours, can only be written where it is.
    match renamed {
        Err(cause) if path.is_file() && is_about_the_folder(&cause) => std::fs::write(&path, text),
        other => other,
    }
}

fn is_about_the_folder(error: &io::Error) -> bool {
    use io::ErrorKind::{PermissionDenied, ReadOnlyFilesystem, ResourceBusy};
    matches!(error.kind(), PermissionDenied | ReadOnlyFilesystem | ResourceBusy)
}

/// Rewrites a file from what it holds now. Two processes that do so take turns, so neither loses the other's change.
pub fn update_file(path: &Path, change: impl FnOnce(Option<Source>) -> Result<String, Error>) -> Result<(), Error> {
    let _turn = lock_folder_of(path).map_err(|cause| Error::in_file(path.display(), cause))?;
    write_file(path, &change(path.exists().then(|| Source::read(path)).transpose()?)?)
}

/// A lock on the file itself would go with it when it is replaced.
fn lock_folder_of(path: &Path) -> io::Result<std::fs::File> {
    let folder = resolved(path).with_file_name("");
    std::fs::create_dir_all(&folder)?;
    let locked = |file: std::fs::File| file.lock().map(|()| file);

    // Windows and NFS lock only files.
    let lock_file = || std::fs::File::create(folder.join(".wireproof.lock")).and_then(locked);
    std::fs::File::open(&folder).and_then(locked).or_else(|_| lock_file())
}
