//! The verdict of a run, judged by solutions that are known in advance.

mod cases;
mod convex;
mod model;
mod restated;
