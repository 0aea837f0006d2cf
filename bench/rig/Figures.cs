namespace Belfry.Bench;

internal static class Figures
{
    public static double Median(this IEnumerable<double> samples)
    {
        var sorted = samples.Order().ToList();
        return sorted[sorted.Count / 2];
    }

    /// <summary>Prints a figure beside its target, and gives the exit code for it.</summary>
    public static int Judge(string figure, string target, bool isMet)
    {
        Console.WriteLine($"{figure} (target: {target}): {(isMet ? "met" : "MISSED")}");
        return isMet ? 0 : 1;
    }
}
