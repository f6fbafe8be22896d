//! `pafcore._core`: borrows arrays, releases the GIL, calls the core and maps its errors.

// PyO3 hands arguments over by value.
#![allow(clippy::needless_pass_by_value)]

mod beat_loop;
mod decode;
mod disk;
mod ecg;
mod hrv;
mod pwave;
mod rhythm;
mod risk;
mod sequence;
mod signal;
mod ventricular;

use std::panic::{AssertUnwindSafe, catch_unwind};

use pafcore_core::Error;
use pyo3::{exceptions::PyRuntimeError, prelude::*};

pyo3::import_exception!(pafcore._util.errors, ArgumentError);
pyo3::import_exception!(pafcore._util.errors, FormatError);

/// Runs core code without the GIL.
///
/// A panic would be a bug of ours. It becomes an ordinary exception, because PyO3's own is not an
/// `Exception` and would end a whole archive's run.
fn run<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> pafcore_core::Result<T> + Send,
) -> PyResult<T> {
    match py.detach(|| catch_unwind(AssertUnwindSafe(work))) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(error @ Error::Argument { .. })) => Err(ArgumentError::new_err(error.to_string())),
        Ok(Err(error @ Error::Format { .. })) => Err(FormatError::new_err(error.to_string())),
        Err(_) => {
            Err(PyRuntimeError::new_err("internal error in pafcore's Rust core; please report it"))
        }
    }
}

/// Python aligns an object to no more than two words, and `PyO3` does not check what it puts there.
/// A class whose fields are aligned for vectors would crash, so they must be boxed.
const fn check_alignment<Class>() {
    assert!(align_of::<Class>() <= 2 * size_of::<usize>(), "box the fields of this class");
}

/// The compiled kernels of pafcore. Private: use `pafcore.kernels`.
#[pymodule]
mod _core {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        beat_loop::beat_loop, decode::decode, ecg::ecg, hrv::hrv, pwave::pwave, rhythm::rhythm,
        risk::risk, sequence::sequence, ventricular::ventricular,
    };

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        // Python imports a submodule of an extension only if `sys.modules` lists it.
        let modules = module.py().import("sys")?.getattr("modules")?;
        for (name, member) in module.dict() {
            if member.is_instance_of::<PyModule>() {
                modules.set_item(format!("pafcore._core.{name}"), member)?;
            }
        }
        module.add("__version__", env!("CARGO_PKG_VERSION"))
    }
}
