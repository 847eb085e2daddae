use fascicle::{Request, Streamlines, Volume};

fn main() -> fascicle::Result<()> {
    // A scan of 12 x 12 x 12 voxels of 3 mm, whose fibres all run along z.
    let directions = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0], [1, 0, 1], [0, 1, 1]];
    let signals = [1000.0, 740.0, 740.0, 183.0, 740.0, 368.0, 368.0];
    let voxel_to_world = [[3.0, 0.0, 0.0, 0.0], [0.0, 3.0, 0.0, 0.0], [0.0, 0.0, 3.0, 0.0]];
    let images = |values: &[f32]| values.iter().flat_map(|value| [*value; 12 * 12 * 12]).collect();
    let scan = Volume::new([12; 3], voxel_to_world, images(&signals))?
        .with_gradients(&[0.0, 1e3, 1e3, 1e3, 1e3, 1e3, 1e3], &directions.map(|axes| axes.map(f64::from)))?;
    let mask = Volume::new([12; 3], voxel_to_world, images(&[1.0]))?;

    let fitted = Request::new("fit")?.give("input", &scan)?.give("mask", &mask)?.run(&mut ())?;
    assert!(fitted.get::<Volume>("fa")?.values().iter().all(|fa| (fa - 0.8).abs() < 0.01));

    let mut track = Request::new("track")?;
    track.give("input", &fitted.get::<Volume>("tensor")?)?.set("seed-count", "50")?;
    let tracts: Streamlines = track.run(&mut ())?.get("output")?;
    assert_eq!(tracts.lines().len(), 50);
    assert!(tracts.lines().all(|line| (line[0][2] - line[line.len() - 1][2]).abs() > 30.0));
    Ok(())
}
