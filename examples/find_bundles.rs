fn main() -> fascicle::Result<()> {
    let mut request = fascicle::Request::new("run")?;
    request.set("input", "dwi.nii.gz")?.set("output", "results")?.set("seed-count", "100000")?;
    println!("{}", request.run(&mut ())?.text());
    Ok(())
}
