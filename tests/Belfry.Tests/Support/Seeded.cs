using CsCheck;

namespace Belfry.Tests.Support;

/// <summary>Runs a property on the same cases every time. CsCheck's own seed fixes only the first of them.</summary>
internal static class Seeded
{
    public static void ForEachSeeded<T>(this Gen<T> cases, int count, Action<T> check, Func<T, string> print)
    {
        var random = new PCG(1, 20_240_229);
        for (var i = 0; i < count; i++)
        {
            var next = cases.Generate(random, null, out _);
            try
            {
                check(next);
            }
            catch (Exception error)
            {
                throw new InvalidOperationException($"Case {i} failed: {print(next)}", error);
            }
        }
    }
}
