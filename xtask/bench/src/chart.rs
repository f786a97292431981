//! A bar chart of how many times as fast as the vendor's clients we are.

use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::figure::{Figure, Target};

const BAR: RGBColor = RGBColor(0x4c, 0x78, 0xa8);

/// Draws the figures whose target is a multiple of their peer.
pub fn draw(path: &Path, figures: &[(String, Figure)]) -> Result<()> {
    let bars: Vec<_> = (figures.iter().rev())
        .filter_map(|(name, figure)| match figure.target {
            Target::AtLeast(target) if target > 1.0 => {
                Some((name, figure.ours / figure.peer, target))
            }
            _ => None,
        })
        .collect();
    let longest = bars.iter().fold(1.0_f64, |longest, &(_, ratio, target)| {
        longest.max(ratio).max(target)
    });
    let area = SVGBackend::new(path, (760, 100 + 40 * bars.len() as u32)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .caption(
            "Times the rows a second of the vendor's client (| marks the target)",
            ("sans-serif", 20),
        )
        .margin(12)
        .margin_left(130)
        .x_label_area_size(24)
        .build_cartesian_2d((1.0..2.0 * longest).log_scale(), 0.0..bars.len() as f64)?;
    chart
        .configure_mesh()
        .disable_y_mesh()
        .x_label_formatter(&|times| format!("{times}"))
        .label_style(("sans-serif", 15))
        .draw()?;
    for (row, &(name, ratio, target)) in bars.iter().enumerate() {
        let (row, plot) = (row as f64, chart.plotting_area());
        plot.draw(&Rectangle::new(
            [(1.0, row + 0.2), (ratio, row + 0.8)],
            BAR.filled(),
        ))?;
        plot.draw(&PathElement::new(
            [(target, row + 0.1), (target, row + 0.9)],
            BLACK.stroke_width(2),
        ))?;
        for (text, at, gap, side) in [
            (name.clone(), 1.0, -8, HPos::Right),
            (format!("{ratio:.1}"), ratio.max(target), 8, HPos::Left),
        ] {
            let (x, y) = chart.backend_coord(&(at, row + 0.5));
            let style = TextStyle::from(("sans-serif", 17)).pos(Pos::new(side, VPos::Center));
            area.draw_text(&text, &style, (x + gap, y))?;
        }
    }
    Ok(area.present()?)
}
