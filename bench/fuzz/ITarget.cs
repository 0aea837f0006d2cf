namespace Belfry.Fuzz;

/// <summary>A parser, and what must hold of it whatever the input.</summary>
internal interface ITarget
{
    IEnumerable<byte[]> Seeds { get; }

    /// <summary>For the fuzzer to splice in. Strings are compared inside .NET, where coverage cannot lead it to them.</summary>
    IEnumerable<string> Words => [];

    /// <summary>Throws if a property does not hold.</summary>
    void Check(byte[] input);
}
