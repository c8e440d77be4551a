//! Both outer loops, judged by residuals that the tests recompute.

mod families;
mod hard_cases;
mod planted;
mod regularisers;
mod statuses;
mod support;
mod theory;
